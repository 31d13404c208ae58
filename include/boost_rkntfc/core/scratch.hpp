#pragma once

#include <any>
#include <forward_list>
#include <type_traits>

namespace boost_rkntfc::detail {

/// Heap storage that outlives a step only to spare the next one its allocations. It holds one
/// object of each type asked for, and a copy starts empty.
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

/// A workspace with unspecified contents. A small one is a local, which the optimiser can keep in
/// registers; any other is borrowed from the scratch.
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
