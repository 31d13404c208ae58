#pragma once

#include <boost_rkntfc/core/errors.hpp>
#include <boost_rkntfc/jacobian/rates.hpp>
#include <boost_rkntfc/linear/dense_lu.hpp>
#include <boost_rkntfc/mass/null_spaces.hpp>
#include <boost_rkntfc/sparse/eigen_factors.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// `Factors` are made from the matrix as if it were a Jacobian, and say whether they exist. A
/// singular matrix is made regular for them, by one more entry for each of its null vectors.
template <class Factors, class Real = double>
class factored_mass final : public mass_matrix {
public:
    /// The entries are known to this part of their size.
    static constexpr double usual_blur = 1e-13;

    explicit factored_mass(column_matrix given, double blur = usual_blur) : blur_(blur) {
        entries = std::move(given);
        measure();
        add_empty_lines(links_of(entries), right);
        left = right;
        if (!factorize()) {
            // The errors of many entries add up in a pivot.
            add_singular_blocks<Real>(entries, 100 * blur_, right, left);
            if (left.count() != right.count() || !factorize())
                refuse("the mass matrix, or that of the equations without mass, is too nearly "
                       "singular to tell its rank, or has a null vector that links over 2000 "
                       "unknowns");
        }
        factor_entries = factors_.entries();
        is_massless.resize(entries.size);
        for (const matrix_index i : right.vectors.pattern.rows)
            is_massless[i] = true;
        is_algebraic.resize(entries.size);
        for (const matrix_index i : left.vectors.pattern.rows)
            is_algebraic[i] = true;
        for (const matrix_index i : left.own)
            scales[i] *= no_mass;
    }

    void solve(double* x, std::size_t count) const override {
        if (entries.size == 0)
            return;
        factors_.solve(*this, x, count);
        for (; count-- > 0; x += entries.size) {
            for (std::size_t k = 0; k < right.count(); ++k) {
                const double amount = x[right.own[k]];
                right.vectors.for_each_in_column(k, [&](std::size_t i, std::size_t n) {
                    x[i] -= amount * right.vectors.values[n];
                });
            }
        }
    }

private:
    /// The scale of an equation without mass, beside that of the others. No residual in it then
    /// passes for a harmless acceleration.
    static constexpr double no_mass = 0x1p-40;

    /// Finds the scales: each from the diagonal, or from its column if the diagonal has none, or
    /// else the largest.
    void measure() {
        for (std::size_t j = 0; j < entries.size; ++j) {
            double own = 0;
            entries.for_each_in_column(j, [&](std::size_t i, std::size_t n) {
                if (!std::isfinite(entries.values[n]))
                    refuse("the mass matrix must be finite, but its entry (", i, ", ", j, ") is ",
                           entries.values[n]);
                own = i == j ? entries.values[n] : own;
            });
            const double scale = own != 0 ? own : entries.column_sum(j);
            scales.push_back(scale != 0 ? std::ldexp(1.0, std::ilogb(scale)) : 0);
        }
        const double largest = scales.empty() ? 0 : *std::max_element(scales.begin(), scales.end());
        std::replace(scales.begin(), scales.end(), 0.0, largest > 0 ? largest : 1);
    }

    bool factorize() {
        std::vector<std::size_t> added_rows(entries.size, entries.size);
        for (std::size_t k = 0; k < right.count(); ++k)
            added_rows[right.own[k]] = left.own[k];
        // Of the three terms of a shifted matrix, these leave M and the added entries.
        jacobians terms;
        terms.mass = {std::shared_ptr<void>(), this};
        column_matrix& added = terms.by_position;
        added.size = entries.size;
        added.pattern.restart();
        for (const std::size_t row : added_rows) {
            if (row < entries.size) {
                added.pattern.rows.push_back(static_cast<matrix_index>(row));
                added.values.push_back(scales[row]);
            }
            added.pattern.end_column();
        }
        return entries.size == 0 || (factors_.factorize({terms, -1, 0}) && !is_nearly_singular());
    }

    /// Round-off leaves a singular matrix tiny pivots, which show in the size of its inverse.
    [[nodiscard]] bool is_nearly_singular() const {

        std::vector<double> x(entries.size);
        for (std::size_t i = 0; i < x.size(); ++i)
            x[i] = jitter(i);
        const double growth = dominant_modulus(x, [&] {
            for (std::size_t i = 0; i < x.size(); ++i)
                x[i] *= scales[i];
            factors_.solve(*this, x.data(), 1);
        });
        return !(growth > 0 && growth * blur_ < 1);
    }

    double blur_;
    Factors factors_;
};

struct lumped_mass_factors {
    static bool factorize(const shifted_matrix<double>& /*matrix*/) { return true; }
    static std::size_t entries() { return 0; }

    static void solve(const mass_matrix& mass, double* x, std::size_t count) {
        for (std::size_t j = 0; j < count; ++j)
            for (std::size_t i = 0; i < mass.entries.size; ++i)
                *x++ /= mass.entries.values[i] != 0 ? mass.entries.values[i] : mass.scales[i];
    }
};

template <class Storage, class Real = double>
class mass_factors {
public:
    bool factorize(const shifted_matrix<Real>& matrix) {
        size_ = matrix.jacobian.size();
        return lu_.factorize(matrix);
    }
    [[nodiscard]] std::size_t entries() const { return size_ * size_; }

    void solve(const mass_matrix& /*mass*/, Real* x, std::size_t count) const {
        for (std::size_t j = 0; j < count; ++j)
            lu_.solve(x + j * size_);
    }

private:
    dense_lu<Real> lu_;
    std::size_t size_ = 0;
};

template <class Real>
class mass_factors<sparse, Real> {
public:
    bool factorize(const shifted_matrix<Real>& matrix) {
        factors_.emplace(
            std::make_shared<const eigen_plan<Real>>(symmetric_pattern(matrix.jacobian)));
        return factors_->factorize(matrix);
    }
    [[nodiscard]] std::size_t entries() const { return factors_ ? factors_->plan()->entries() : 0; }

    void solve(const mass_matrix& /*mass*/, Real* x, std::size_t count) const {
        factors_->solve(x, count);
    }

private:
    std::optional<eigen_factors<Real>> factors_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
