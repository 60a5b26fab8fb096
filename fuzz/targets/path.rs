#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| grantway_fuzz::path(input));
