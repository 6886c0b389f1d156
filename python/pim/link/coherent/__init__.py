"""The phase layer's receiver: channel estimation, phase tracking, MRC and PSK demapping.

With the amplitudes decoded, the cell of symbol s and carrier k holds, at the N antennas,

    y[s, k] = h[s, k] t[s, k] x[s, k] + z[s, k].

Of x the magnitude is known, and on the preamble, the header and the pilots the phase too. The
phasor t is what the oscillators and clocks add, h is the channel, and z is noise.
"""
