// Aligned columns of text.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace grain::bench {

using table_row = std::vector<std::string>;

// One line for each row. The first `labels` columns are aligned left and the others right.
std::string format_table(const std::vector<table_row>& rows, size_t labels = 1);

// Three significant digits and no exponent: 1234, 12.3, 0.0123.
std::string format_figure(double value);

// With this many decimals.
std::string format_fixed(double value, int decimals);

}  // namespace grain::bench
