#pragma once

#include <boost_rkntfc/core/detection.hpp>

#include <Eigen/SparseLU>

/// All that relies on members of Eigen's SparseLU which are not documented. Through its public
/// interface alone a stiff beam takes a third longer, since that solves by dense blocks, and the
/// blocks of a narrow matrix are single numbers.
namespace boost_rkntfc::detail {

template <class Matrix>
class opened_sparse_lu : public Eigen::SparseLU<Matrix> {
public:
    /// The defaults reserve twenty times the matrix at once. The storage grows on demand.
    opened_sparse_lu() {
        this->m_perfv.panel_size = 4;
        this->m_perfv.fillfactor = 4;
    }

    /// Calls `visit(row, value)` on column j of both factors, but for the ones on L's diagonal. The
    /// supernodes hold L, and the part of U that lies in their diagonal blocks.
    template <class Visit>
    void for_each_in_factors(Eigen::Index j, Visit visit) const {
        const auto& supernodes = this->matrixU().m_mapL;
        const auto& rest_of_upper = this->matrixU().m_mapU;
        for (typename plain_t<decltype(supernodes)>::InnerIterator entry(supernodes, j); entry;
             ++entry)
            visit(entry.row(), entry.value());
        for (typename plain_t<decltype(rest_of_upper)>::InnerIterator entry(rest_of_upper, j);
             entry; ++entry)
            visit(entry.row(), entry.value());
    }
};

} // namespace boost_rkntfc::detail
