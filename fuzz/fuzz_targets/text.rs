#![no_main]

libfuzzer_sys::fuzz_target!(
    init: voxfuse_fuzz::stop_only_at_uncaught_panics(),
    |bytes: &[u8]| voxfuse_fuzz::text(bytes)
);
