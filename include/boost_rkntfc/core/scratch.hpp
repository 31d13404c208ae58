#pragma once

#include <any>
#include <forward_list>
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
    // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): nothing is assigned.
    scratch& operator=(const scratch& /*other*/) { return *this; }
    scratch& operator=(scratch&&) noexcept = default;
    ~scratch() = default;

    template <class Workspace>
    Workspace& get() {
        for (std::any& held : objects_)
            if (auto* found = std::any_cast<Workspace>(&held))
                return *found;
        return objects_.emplace_front().emplace<Workspace>();
    }

private:
    std::forward_list<std::any> objects_;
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
