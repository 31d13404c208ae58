#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <memory>
#include <type_traits>

namespace boost_rkntfc::detail {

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
/// scratch, so two leases of one type that live at once share it.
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
    explicit lease(scratch& store) : workspace_(&store.get<Workspace>()) {}
    Workspace* operator->() const { return workspace_; }
    Workspace& operator*() { return *workspace_; }

private:
    Workspace* workspace_;
};

} // namespace boost_rkntfc::detail
