//! Graphics drivers: strict ones, and ones that fail.

#![cfg(target_os = "linux")]

mod faults;
mod faulty;
mod inputs;
mod loops;
mod opengl;
mod system;
mod validation;
mod window;
