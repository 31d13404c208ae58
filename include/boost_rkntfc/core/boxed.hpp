#pragma once

#include <boost_rkntfc/core/buffer.hpp>

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>
#include <vector>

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
