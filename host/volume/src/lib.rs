//! Medical volumes placed in patient space: geometry, statistics and resampling.
