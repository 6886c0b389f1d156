// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/matrix.h>

#include <algorithm>

namespace gr::pim
{

packed_matrix::packed_matrix(const std::vector<float>& row_major, size_t rows, size_t columns)
{
    for (size_t first = 0; first < rows; first += panel_rows) {
        const auto at = [&](size_t row, size_t column) {
            return first + row < rows ? row_major[(first + row) * columns + column] : 0.0f;
        };
        const auto empty = [&](size_t column) {
            for (size_t row = 0; row < panel_rows; row++)
                if (at(row, column) != 0)
                    return false;
            return true;
        };
        panel p{0, columns, d_values.size()};
        while (p.begin < p.end && empty(p.begin))
            p.begin++;
        while (p.begin < p.end && empty(p.end - 1))
            p.end--;
        d_values.resize(p.offset + (p.end - p.begin) * panel_rows);
        float* out = d_values.data() + p.offset;
        for (size_t column = p.begin; column < p.end; column++)
            for (size_t row = 0; row < panel_rows; row++)
                *out++ = at(row, column);
        d_panels.push_back(p);
    }
}

complex_matrix::complex_matrix(const sample* row_major, size_t rows_, size_t columns_)
    : rows(rows_), columns(columns_)
{
    const sample* end = row_major + rows * columns;
    std::vector<float> part(rows * columns);
    const auto pack = [&](auto pick) {
        std::transform(row_major, end, part.begin(), pick);
        return packed_matrix(part, rows, columns);
    };
    is_real = std::all_of(row_major, end, [](sample v) { return v.imag() == 0; });
    real = pack([](sample v) { return v.real(); });
    if (!is_real) {
        imag = pack([](sample v) { return v.imag(); });
        sum = pack([](sample v) { return v.real() + v.imag(); });
    }
}

form_weights::form_weights(const float* row_major, size_t forms, size_t modes)
    : d_forms(forms), d_modes(modes)
{
    const size_t columns = modes + 2;
    d_values.resize((forms + panel_rows - 1) / panel_rows * panel_rows * columns);
    for (size_t form = 0; form < forms; form++) {
        const size_t row = form % panel_rows;
        for (size_t column = 0; column < columns; column++)
            d_values[(form - row) * columns + column * panel_rows + row] = *row_major++;
    }
}

} // namespace gr::pim
