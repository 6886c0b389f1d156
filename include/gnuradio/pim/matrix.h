// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>
#include <vector>

namespace gr::pim
{

using sample = std::complex<float>;

/// A real matrix cut into panels of a few rows, stored column by column. A panel remembers which
/// columns hold anything, so triangular and block-diagonal matrices cost only what they contain.
class packed_matrix
{
public:
    static constexpr size_t panel_rows = 8;

    struct panel {
        size_t begin, end; ///< the columns that are not all zero
        size_t offset;     ///< where its values start
    };

    packed_matrix() = default;
    packed_matrix(const std::vector<float>& row_major, size_t rows, size_t columns);

    const panel& operator[](size_t index) const { return d_panels[index]; }
    const float* values(const panel& p) const { return d_values.data() + p.offset; }
    /// The columns of all panels together: the steps that a product takes.
    size_t stored_columns() const { return d_values.size() / panel_rows; }

private:
    std::vector<panel> d_panels;
    std::vector<float> d_values;
};

/// A complex matrix A + jB, held as A, B and A + B so that a product takes three real ones, or as
/// A alone when it is real.
struct complex_matrix {
    complex_matrix(const sample* row_major, size_t rows, size_t columns);

    size_t rows, columns;
    bool is_real;
    packed_matrix real, imag, sum;
};

/// The weights of some quadratic forms: one row a form, one column an eigenmode's power, then a
/// column for the total energy and a constant.
class form_weights
{
public:
    static constexpr size_t panel_rows = 4;

    form_weights(const float* row_major, size_t forms, size_t modes);

    size_t forms() const { return d_forms; }
    size_t modes() const { return d_modes; }
    /// The panel that starts at a multiple of panel_rows, column by column.
    const float* panel(size_t form) const { return d_values.data() + form * (d_modes + 2); }

private:
    size_t d_forms, d_modes;
    std::vector<float> d_values;
};

} // namespace gr::pim
