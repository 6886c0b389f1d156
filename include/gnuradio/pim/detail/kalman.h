// SPDX-License-Identifier: GPL-3.0-or-later
// A bank of decision-directed Kalman filters for each subcarrier's channel, with the decisions.
// python/pim/adaptive/models/kalman.py has the model and its equations.
#pragma once

#include <gnuradio/pim/matrix.h>
#include <gnuradio/pim/partition.h>

namespace gr::pim
{

struct kalman_model {
    partition counts;
    std::vector<float> amplitudes; ///< of the levels
    std::vector<float> gains;      ///< bring each antenna to unit noise power
    complex_matrix modes;          ///< modes x antennas
    std::vector<float> powers;     ///< filters x modes: the variance that each filter starts from
    std::vector<float> renewals;   ///< each filter's share of that which is new in a codeword
    float switching;               ///< the chance that any filter takes over in a codeword
    float gate;                    ///< nats behind the first filter, at which another starts afresh
    float tolerance; ///< the factor by which the scale may be out before it is estimated anew
};

/// What is predicted for the next codeword.
struct kalman_state {
    sample* means;    ///< filters x length x modes
    float* variances; ///< the same shape
    float* weights;   ///< filters x length
    float* scale;     ///< of all variances; one number
};

struct kalman_output {
    float* costs;     ///< levels x codewords x length
    float* estimates; ///< codewords x length, of the energies sent
    uint8_t* levels;  ///< codewords x length
};

/// Decides codewords x length x antennas samples in turn. If it is to `learn`, each one updates the
/// state; if not, there are no estimates.
void kalman_track(const kalman_model& model, kalman_state state, const sample* received,
                  size_t codewords, bool learn, kalman_output out);

} // namespace gr::pim
