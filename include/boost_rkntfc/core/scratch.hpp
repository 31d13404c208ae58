#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <memory>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The base of whatever is kept in a `scratch`. A standard container is none, so two parts of the
/// library cannot meet in one buffer by chance: each must declare a type for its purpose.
struct scratch_entry {};

/// A step needs working arrays whose types depend on the system, and a stepper learns that type
/// only when it is called. It therefore cannot hold them as members, and keeps them here, so that
/// only the first step allocates. The scratch holds one object of each type that is asked for.
/// Nothing in it affects a result, so a copy starts empty.
class scratch {
public:
    scratch() = default;
    scratch(const scratch& /*other*/) {}
    scratch(scratch&&) noexcept = default;
    // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): nothing is read from the other.
    scratch& operator=(const scratch& /*other*/) {
        first_.reset();
        return *this;
    }
    scratch& operator=(scratch&&) noexcept = default;
    ~scratch() = default;

    template <class Workspace>
    BOOST_RKNTFC_INLINE Workspace& get() {
        static_assert(std::is_base_of_v<scratch_entry, Workspace>);
        for (node* each = first_.get(); each != nullptr; each = each->next.get())
            if (each->type == &holder<Workspace>::identity)
                return static_cast<holder<Workspace>*>(each)->workspace;
        return add<Workspace>();
    }

private:
    struct node {
        virtual ~node() = default;
        const void* type = nullptr;
        std::unique_ptr<node> next;
    };

    template <class Workspace>
    struct holder : node {
        /// The compiler would otherwise make two whole copies of it.
        BOOST_NOINLINE ~holder() override = default;
        /// Its address stands for the type. It is not constant, or a linker might merge two.
        static inline char identity = 0;
        Workspace workspace = Workspace();
    };

    template <class Workspace>
    BOOST_NOINLINE Workspace& add() {
        auto* made = new holder<Workspace>;
        made->type = &holder<Workspace>::identity;
        made->next = std::move(first_);
        first_.reset(made);
        return made->workspace;
    }

    std::unique_ptr<node> first_;
};

/// A member that only spares allocations. Its contents start unspecified, and are not copied.
template <class Workspace>
struct uncopied : Workspace {
    // NOLINTNEXTLINE(modernize-use-equals-default): that would let {} fill it with zeros.
    uncopied() {}
    // NOLINTNEXTLINE(bugprone-copy-constructor-init)
    uncopied(const uncopied& /*other*/) : uncopied() {}
    // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): nothing is assigned.
    uncopied& operator=(const uncopied& /*other*/) { return *this; }
    ~uncopied() = default;
};

template <class Workspace>
inline constexpr bool fits_on_stack = std::is_trivially_destructible_v<Workspace> &&
                                      sizeof(Workspace) <= 32768;

/// The use of a working array for the length of one call; its contents start unspecified. A small
/// one is simply a local, which the optimiser can keep in registers. Any other is borrowed from the
/// scratch, and no other lease gets it until this one ends.
template <class Workspace, bool = fits_on_stack<Workspace>>
class lease {
public:
    explicit lease(scratch& /*store*/) {}
    Workspace* operator->() { return &workspace_; }
    const Workspace* operator->() const { return &workspace_; }
    Workspace& operator*() { return workspace_; }

private:
    Workspace workspace_;
};

template <class Workspace>
class lease<Workspace, false> {
public:
    BOOST_RKNTFC_INLINE explicit lease(scratch& store) : slot_(&store.get<slot>()) {
        while (BOOST_UNLIKELY(slot_->is_lent))
            slot_ = &slot_->others.template get<slot>();
        slot_->is_lent = true;
    }
    lease(const lease&) = delete;
    lease& operator=(const lease&) = delete;
    ~lease() { slot_->is_lent = false; }

    Workspace* operator->() const { return &slot_->workspace; }
    Workspace& operator*() { return slot_->workspace; }

private:
    struct slot : scratch_entry {
        Workspace workspace = Workspace();
        bool is_lent = false;
        /// For the leases that start while this one lasts.
        scratch others;
    };

    slot* slot_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
