#pragma once

#include <boost_rkntfc/ensemble/job.hpp>

#include <cstddef>
#include <cstring>
#include <exception>
#include <string>
#include <type_traits>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Members and their fates as bytes, for another process. The same calls write them and read them.
class parcel {
public:
    explicit parcel(bool reads) : reads_(reads) {}

    /// An error arrives as an `odeint_error` with its message.
    template <class State, class Fate>
    void pass(State& member, Fate& fate) {
        pass_state(member);
        pass_number(fate.time);
        pass_number(fate.stopped);
        pass_size(fate.hits);
        for (auto& hit : fate.hits) {
            pass_number(hit.index);
            pass_number(hit.direction);
            pass_number(hit.time);
            conform_state(hit.state, member);
            pass_state(hit.state);
        }
        std::string text = !reads_ && fate.error ? text_of_error(fate.error) : "";
        pass_size(text);
        for (char& letter : text)
            pass_number(letter);
        if (reads_)
            fate.error = text.empty()
                             ? nullptr
                             : std::make_exception_ptr(boost::numeric::odeint::odeint_error(text));
    }

    std::vector<char> bytes;

private:
    static std::string text_of_error(const std::exception_ptr& error) {
        try {
            std::rethrow_exception(error);
        } catch (const std::exception& thrown) {
            return *thrown.what() != 0 ? thrown.what() : message("an exception without a message");
        } catch (...) {
            return message("an exception of an unknown type");
        }
    }

    template <class Number>
    void pass_number(Number& number) {
        static_assert(std::is_trivially_copyable_v<Number>,
                      "boost_rkntfc: distributed members must be of float, double or long double");
        if (reads_) {
            std::memcpy(&number, &bytes[passed_], sizeof number);
        } else {
            bytes.resize(passed_ + sizeof number);
            std::memcpy(&bytes[passed_], &number, sizeof number);
        }
        passed_ += sizeof number;
    }

    template <class List>
    void pass_size(List& list) {
        std::size_t size = list.size();
        pass_number(size);
        list.resize(size);
    }

    template <class State>
    void pass_state(State& x) {
        enumerate_state(x, [&](std::size_t /*i*/, auto& number) { pass_number(number); });
    }

    bool reads_;
    std::size_t passed_ = 0;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
