#pragma once

#include <memory>

namespace boost_rkntfc::detail {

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

} // namespace boost_rkntfc::detail
