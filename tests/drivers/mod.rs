//! Graphics drivers: strict ones, and ones that fail.
