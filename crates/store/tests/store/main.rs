//! Tests of the store, on both databases.
#![cfg(test)]

mod access_log;
mod backup;
mod erase;
mod import;
mod migrations;
mod model;
mod nodes;
mod restore_model;
mod support;
mod usage;
