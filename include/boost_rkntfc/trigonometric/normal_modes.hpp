#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <algorithm>
#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The coordinates in which a linear part is diagonal. Modes with equal eigenvalues are of one
/// kind, and share their coefficients.
template <class T>
class normal_modes {
public:
    normal_modes() = default;

    /// `vectors` holds the eigenvectors one after another, or is empty for a diagonal matrix.
    normal_modes(const std::vector<T>& eigenvalues, std::vector<T> vectors)
        : eigenvalues_(eigenvalues), vectors_(std::move(vectors)), transposed_(vectors_.size()) {
        std::sort(eigenvalues_.begin(), eigenvalues_.end());
        eigenvalues_.erase(std::unique(eigenvalues_.begin(), eigenvalues_.end()),
                           eigenvalues_.end());
        for (const T& each : eigenvalues)
            kinds_.push_back(static_cast<std::size_t>(
                std::lower_bound(eigenvalues_.begin(), eigenvalues_.end(), each) -
                eigenvalues_.begin()));
        for (std::size_t n = 0; n < vectors_.size(); ++n)
            transposed_[n % size() * size() + n / size()] = vectors_[n];
    }

    [[nodiscard]] std::size_t size() const { return kinds_.size(); }
    [[nodiscard]] bool is_diagonal() const { return vectors_.empty(); }
    /// One for each kind.
    [[nodiscard]] const std::vector<T>& eigenvalues() const { return eigenvalues_; }

    /// Calls `visit(i, kind)` on `count` amplitudes. Tangent vectors make that a multiple of the
    /// size.
    template <class Visit>
    BOOST_RKNTFC_INLINE void for_each(std::size_t count, Visit visit) const {
        for (std::size_t first = 0; first < count; first += size())
            for (std::size_t mode = 0; mode < size(); ++mode)
                visit(first + mode, kinds_[mode]);
    }

    /// These two turn scalars or packs in place, from the user's coordinates to amplitudes and
    /// back.
    template <class Values>
    BOOST_RKNTFC_INLINE void to_modes(Values& values, Values& spare) const {
        if (!is_diagonal())
            multiply(transposed_, values, spare);
    }
    template <class Values>
    BOOST_RKNTFC_INLINE void from_modes(Values& values, Values& spare) const {
        if (!is_diagonal())
            multiply(vectors_, values, spare);
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(eigenvalues_, kinds_, vectors_, transposed_);
    }

private:
    template <class Values>
    BOOST_NOINLINE void multiply(const std::vector<T>& columns, Values& values,
                                 Values& spare) const {
        spare = values;
        std::fill(values.begin(), values.end(), 0);
        for (std::size_t first = 0; first < values.size(); first += size()) {
            auto* const sums = &values[first];
            for (std::size_t j = 0, rows = size(); j < rows; ++j) {
                const auto factor = spare[first + j];
                const T* const column = &columns[j * rows];
                for (std::size_t i = 0; i < rows; ++i)
                    sums[i] += column[i] * factor;
            }
        }
    }

    std::vector<T> eigenvalues_;
    std::vector<std::size_t> kinds_;
    std::vector<T> vectors_, transposed_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
