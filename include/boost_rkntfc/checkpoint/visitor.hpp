#pragma once

#include <boost_rkntfc/checkpoint/text.hpp>
#include <boost_rkntfc/core/access.hpp>
#include <boost_rkntfc/core/statistics.hpp>
#include <boost_rkntfc/solver/blended.hpp>
#include <boost_rkntfc/solver/newton.hpp>
#include <boost_rkntfc/state/tangent_state.hpp>

#include <array>
#include <cstddef>
#include <limits>
#include <string>
#include <type_traits>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail::checkpoint {

/// Raise this with any change to what a `visit_memory` shows, and keep reading the older versions.
inline constexpr int format_version = 5;

template <class Solver>
inline constexpr const char* solver_name = "user";
template <>
inline constexpr const char* solver_name<fixed_point> = "fixed_point";
template <>
inline constexpr const char* solver_name<automatic> = "automatic";
template <class Storage>
inline constexpr const char* solver_name<newton<Storage>> =
    std::is_same_v<Storage, dense> ? "newton" : "sparse_newton";
template <class Storage>
inline constexpr const char* solver_name<blended<Storage>> =
    std::is_same_v<Storage, dense> ? "blended" : "sparse_blended";

/// Each class with memory has one `visit_memory`, which shows its members to a visitor. This
/// visitor hands each to a `writer`, or fills it from a `reader`, so saving and loading cannot
/// disagree about the order.
template <class Text>
class visitor {
public:
    explicit visitor(Text& text) : text_(text) {}

    template <class... Parts>
    void operator()(Parts&... parts) {
        (visit(parts), ...);
    }

    /// The format of the text, once `signature` has passed.
    [[nodiscard]] int version() const { return version_; }

    template <class Action>
    void on_load([[maybe_unused]] Action action) {
        if constexpr (Text::loads)
            action();
    }

    /// What must be the same in the stepper that wrote and the one that reads.
    template <class Engine>
    void signature(const char* kind, const Engine& engine) {
        using T = typename Engine::scalar;
        using method = family<typename Engine::method_type>;
        stages_ = method::stages;
        std::string nodes;
        for (const auto& node : coefficients_of<T, typename Engine::method_type>().rule.nodes)
            nodes += std::to_string(
                         static_cast<int>(static_cast<double>(node.rounded()) * 65536 + 0.25)) +
                     ',';
        visit_version();
        expect("stepper", (Engine::is_first_order ? "first_order_" : "") + std::string(kind));
        expect("method", method::name + ('<' + std::to_string(method::stages) + ',' +
                                         std::to_string(method::terms) + '>'));
        expect("quadrature", checksum(nodes));
        expect("solver", solver_name<typename Engine::solver_type>);
        expect("precision", std::to_string(std::numeric_limits<T>::digits));
        std::size_t size = engine.trial().size();
        visit(size);
        if (size != engine.trial().size() && engine.trial().size() != 0)
            refuse_size(size, engine.trial().size());
    }

    /// Before format 3 a first-order state had positions, all zero.
    template <class Positions>
    void positions(Positions& q) {
        if constexpr (std::is_same_v<Positions, std::array<typename Positions::value_type, 0>>) {
            if (version_ < 3)
                skip_list(1);
        } else {
            visit(q);
        }
    }

    void stage_count(std::size_t& stages) {
        visit(stages);
        if (stages < 2 || stages > stages_)
            refuse_damaged();
    }

    void skip(std::size_t words) {
        for (std::size_t n = 0; n < words; ++n)
            text_.word({});
    }

    /// Passes over the predictor and the solver of formats 1 and 2, which only spared iterations.
    template <class Engine>
    void skip_older_solver() {
        using solver = typename Engine::solver_type;
        if (next<typename Engine::scalar>() != 0)
            skip_list(stages_);
        if (version_ > 1 && next<bool>())
            skip_list(3);
        constexpr bool is_plain = std::is_same_v<solver, fixed_point> || Engine::takes_linear_part;
        if constexpr (!is_plain && !Engine::is_automatic) {
            skip_older_jacobians(std::is_same_v<typename solver::storage, sparse>);
            return;
        }
        if constexpr (Engine::is_first_order) {
            skip_list(1);
            skip_list(1);
            skip(4);
        }
        if (is_plain)
            return;
        skip(6);
        for (const bool is_sparse : {false, true})
            if (next<bool>())
                skip_older_jacobians(is_sparse);
    }

    /// The user's own containers, whose shape only a flat one can take from its size.
    template <class... Coors>
    void containers(Coors&... coors) {
        (container(coors), ...);
    }

private:
    template <class Object>
    using memory_t =
        decltype(access::visit_memory(std::declval<Object&>(), std::declval<visitor&>()));

    [[noreturn]] static void refuse_size(std::size_t stored, std::size_t own) {
        refuse("the checkpoint's size is ", stored, " but this stepper's is ", own);
    }

    void visit_version() {
        visit(version_);
        if (version_ < 1 || version_ > format_version)
            refuse("the checkpoint's format is ", version_, " but this release reads 1 to ",
                   format_version);
    }

    template <class Number>
    Number next() {
        Number number{};
        visit(number);
        return number;
    }

    void skip_list(std::size_t words_each) { skip(next<std::size_t>() * words_each); }

    void skip_older_jacobians(bool are_sparse) {
        skip(7);
        for (int matrix = 0; matrix < 2; ++matrix) {
            const auto size = next<std::size_t>();
            for (int list = 0; are_sparse && list < 3; ++list)
                skip_list(1);
            skip(are_sparse ? 0 : size * size);
        }
    }

    void expect(const char* what, const std::string& own) {
        if (const std::string stored = text_.word(own); stored != own)
            refuse("the checkpoint's ", what, " is ", stored, " but this stepper's is ", own);
    }

    template <class Object>
    void visit(Object& object) {
        if constexpr (is_valid<memory_t, Object>)
            access::visit_memory(object, *this);
        else
            text_.number(object);
    }

    void visit(options& o) {
        (*this)(o.tolerance, o.max_iterations, o.warm_start, o.inner_iterations, o.max_dense_size);
        o.iterate_to_round_off = o.iterate_to_round_off && version_ > 1;
        if (version_ > 1)
            visit(o.iterate_to_round_off);
    }

    void visit(statistics& s) {
        (*this)(s.steps, s.rejected_steps, s.iterations, s.force_evaluations,
                s.jacobian_evaluations, s.factorizations);
        if (version_ > 1)
            visit(s.solver_switches);
        if (version_ > 2)
            visit(s.rough_steps);
        if (version_ > 3)
            visit(s.cut_steps);
        if (version_ > 4)
            visit(s.approximation_evaluations);
    }

    /// Only the stages, since the spare lanes depend on the build.
    template <class T, std::size_t Lanes>
    void visit(simd::pack<T, Lanes>& values) {
        simd::pack<T, Lanes> loaded(0);
        for (std::size_t lane = 0; lane < stages_; ++lane) {
            T value = values[lane];
            visit(value);
            loaded.set(lane, value);
        }
        on_load([&] { values = loaded; });
    }

    template <class Element, std::size_t Extent>
    void visit(std::array<Element, Extent>& elements) {
        std::size_t size = Extent;
        visit(size);
        if (size != Extent)
            refuse_size(size, Extent);
        for (Element& element : elements)
            visit(element);
    }

    template <class Element>
    void visit(std::vector<Element>& elements) {
        std::size_t size = elements.size();
        visit(size);
        text_.require_words(size);
        elements.resize(size);
        for (Element& element : elements)
            visit(element);
    }

    template <class T>
    void visit(Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>& matrix) {
        auto rows = static_cast<std::size_t>(matrix.rows());
        auto columns = static_cast<std::size_t>(matrix.cols());
        (*this)(rows, columns);
        text_.require_words(columns > 0 ? rows : 0);
        text_.require_words(rows > 0 ? columns : 0);
        text_.require_words(rows * columns);
        matrix.resize(static_cast<Eigen::Index>(rows), static_cast<Eigen::Index>(columns));
        for (T& entry : matrix.reshaped())
            visit(entry);
    }

    template <class State>
    void visit(tangent_state<State>& x) {
        visit_version();
        expect("content", has_halves<State> ? "tangent_state" : "first_order_tangent_state");
        expect("precision",
               std::to_string(std::numeric_limits<scalar_of<decltype(x.tangents)>>::digits));
        if constexpr (has_halves<State>)
            container(position(x.state));
        container(momentum(x.state));
        visit(x.tangents);
    }

    template <class Object>
    void visit(std::shared_ptr<const Object>& shared) {
        bool exists = shared != nullptr;
        Object copy = exists ? *shared : Object();
        (*this)(exists, copy);
        on_load(
            [&] { shared = exists ? std::make_shared<const Object>(std::move(copy)) : nullptr; });
    }

    template <class Coor>
    static constexpr bool is_flat() {
        if constexpr (kind_of<Coor>() == container_kind::eigen)
            return Coor::IsVectorAtCompileTime;
        else if constexpr (kind_of<Coor>() == container_kind::range)
            return extent_of<element_t<Coor>> == 1;
        else
            return false;
    }

    template <class Coor>
    void container(Coor& coor) {
        std::vector<scalar_of<Coor>> values(size_of(coor));
        gather(coor, values);
        visit(values);
        if constexpr (Text::loads) {
            if constexpr (is_flat<Coor>())
                if (size_of(coor) == 0)
                    conform(coor, values);
            if (size_of(coor) != values.size())
                refuse("the checkpoint's size is ", values.size(), " but this stepper's state has ",
                       size_of(coor), "; initialize it with a state of that shape first");
            scatter(values, coor);
        }
    }

    Text& text_;
    std::size_t stages_ = 0;
    int version_ = format_version;
};

} // namespace detail::checkpoint
BOOST_RKNTFC_END_NAMESPACE
