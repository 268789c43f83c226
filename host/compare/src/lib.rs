//! Compares fusion strategies and reports the result.
