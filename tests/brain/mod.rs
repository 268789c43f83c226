//! Registration and brain preparation.
