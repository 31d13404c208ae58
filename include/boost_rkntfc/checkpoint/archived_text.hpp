#pragma once

#include <boost_rkntfc/checkpoint/text.hpp>

#include <boost/archive/archive_exception.hpp>
#include <boost/serialization/level.hpp>
#include <boost/serialization/nvp.hpp>
#include <boost/serialization/string.hpp>

#include <algorithm>
#include <cstddef>
#include <istream>
#include <stdexcept>
#include <string>
#include <type_traits>

namespace boost::archive {
class binary_iarchive;
class text_iarchive;
} // namespace boost::archive

BOOST_RKNTFC_BEGIN_NAMESPACE
/// A checkpoint is one string of its archive. Boost allocates whatever length it reads before a
/// string, so a damaged one could take all memory. Here the text grows only as it arrives.
namespace detail::checkpoint {

/// `read(to, count)` returns whether it got so many characters.
template <class Read>
std::string read_in_pieces(std::size_t length, Read read) {
    constexpr std::size_t piece = 1 << 16;
    std::string text;
    while (text.size() < length) {
        const std::size_t had = text.size();
        text.resize(had + std::min(piece, length - had));
        if (!read(&text[had], text.size() - had))
            refuse_damaged();
    }
    return text;
}

/// A text archive shows its stream only to the `>>` of a primitive type.
struct counted_text {
    std::string text;

    friend std::istream& operator>>(std::istream& in, counted_text& counted) {
        std::size_t length = 0;
        if (!(in >> length) || in.get() != ' ')
            refuse_damaged();
        counted.text = read_in_pieces(length, [&](char* to, std::size_t count) {
            return !in.read(to, static_cast<std::streamsize>(count)).fail();
        });
        return in;
    }
};

} // namespace detail::checkpoint
BOOST_RKNTFC_END_NAMESPACE

BOOST_CLASS_IMPLEMENTATION(boost_rkntfc::detail::checkpoint::counted_text,
                           boost::serialization::primitive_type)

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail::checkpoint {

template <class Archive>
std::string load_text(Archive& archive) try {
    if constexpr (std::is_same_v<Archive, boost::archive::text_iarchive>) {
        counted_text counted;
        archive >> counted;
        return std::move(counted.text);
    } else if constexpr (std::is_same_v<Archive, boost::archive::binary_iarchive>) {
        std::size_t length = 0;
        archive >> length;
        return read_in_pieces(length, [&](char* to, std::size_t count) {
            archive.load_binary(to, count);
            return true;
        });
    } else {
        std::string text;
        archive >> boost::serialization::make_nvp("memory", text);
        return text;
    }
} catch (const boost::archive::archive_exception&) {
    refuse_damaged();
} catch (const std::length_error&) {
    refuse_damaged();
}

} // namespace detail::checkpoint
BOOST_RKNTFC_END_NAMESPACE
