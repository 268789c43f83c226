#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| voxfuse_fuzz::text(bytes));
