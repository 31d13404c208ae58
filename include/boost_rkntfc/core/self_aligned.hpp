#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <array>
#include <cstddef>
#include <cstdint>
#include <new>
#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A value that needs no more alignment of its owner than plain `operator new` gives. That is all
/// that Boost.Serialization gives to what it loads through a pointer, and packs need more.
template <class Value, bool = (alignof(Value) > alignof(std::max_align_t))>
class self_aligned {
public:
    self_aligned() = default;
    template <class... Arguments>
    explicit self_aligned(std::in_place_t /*tag*/, Arguments&&... arguments)
        : value_(std::forward<Arguments>(arguments)...) {}

    Value& operator*() { return value_; }
    const Value& operator*() const { return value_; }
    Value* operator->() { return &value_; }
    const Value* operator->() const { return &value_; }

private:
    Value value_{};
};

/// The value lies at the first aligned address of a store with room to spare.
template <class Value>
class self_aligned<Value, true> {
public:
    self_aligned() : self_aligned(std::in_place) {}
    template <class... Arguments>
    explicit self_aligned(std::in_place_t /*tag*/, Arguments&&... arguments) {
        ::new (store_.data() + offset()) Value(std::forward<Arguments>(arguments)...);
    }
    self_aligned(const self_aligned& other) : self_aligned(std::in_place, *other) {}
    self_aligned(self_aligned&& other) noexcept(std::is_nothrow_move_constructible_v<Value>)
        : self_aligned(std::in_place, std::move(*other)) {}
    // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): the value allows it.
    self_aligned& operator=(const self_aligned& other) {
        **this = *other;
        return *this;
    }
    self_aligned&
    operator=(self_aligned&& other) noexcept(std::is_nothrow_move_assignable_v<Value>) {
        **this = std::move(*other);
        return *this;
    }
    ~self_aligned() { (**this).~Value(); }

    Value& operator*() { return *std::launder(reinterpret_cast<Value*>(store_.data() + offset())); }
    const Value& operator*() const {
        return *std::launder(reinterpret_cast<const Value*>(store_.data() + offset()));
    }
    Value* operator->() { return &**this; }
    const Value* operator->() const { return &**this; }

private:
    [[nodiscard]] std::size_t offset() const {
        return (0 - reinterpret_cast<std::uintptr_t>(store_.data())) % alignof(Value);
    }

    alignas(std::max_align_t)
        std::array<std::byte, sizeof(Value) + alignof(Value) - alignof(std::max_align_t)> store_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
