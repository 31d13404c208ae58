#pragma once

#include <boost_rkntfc/core/buffer.hpp>
#include <boost_rkntfc/core/self_aligned.hpp>

#include <memory>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A value on the heap, which is made when it is first used and is copied with its box. It keeps
/// what is large or seldom needed out of a stepper, which drivers copy on the stack.
template <class Value>
class boxed {
public:
    boxed() = default;
    boxed(const boxed& other)
        : value_(other.value_ ? std::make_unique<Value>(*other.value_) : nullptr) {}
    boxed(boxed&&) noexcept = default;
    boxed& operator=(const boxed& other) {
        if (this != &other)
            value_ = boxed(other).value_;
        return *this;
    }
    boxed& operator=(boxed&&) noexcept = default;
    ~boxed() = default;

    explicit operator bool() const { return value_ != nullptr; }

    Value& operator*() {
        if (!value_)
            value_ = std::make_unique<Value>();
        return *value_;
    }
    Value* operator->() { return &**this; }

    /// The value must exist.
    const Value& operator*() const { return *value_; }
    const Value* operator->() const { return value_.get(); }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        bool exists = value_ != nullptr;
        visit(exists);
        if (exists)
            visit(**this);
    }

private:
    std::unique_ptr<Value> value_;
};

/// A value that always exists: in place if it is small, and else on the heap, as a state in a long
/// `std::array` must be.
template <class Value, bool = fits_in_place<Value>(1)>
class off_stack : public self_aligned<Value> {};

template <class Value>
class off_stack<Value, false> {
public:
    /// A move copies too, so that it leaves a value behind.
    off_stack() = default;
    off_stack(const off_stack&) = default;
    off_stack& operator=(const off_stack&) = default;
    ~off_stack() = default;

    Value& operator*() { return one_.front(); }
    const Value& operator*() const { return one_.front(); }
    Value* operator->() { return one_.data(); }
    const Value* operator->() const { return one_.data(); }

private:
    std::vector<Value> one_ = std::vector<Value>(1);
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
