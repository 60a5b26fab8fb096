//! The kinds of value that appear throughout the config file.
//!
//! Their errors have two lines: the message, and then the help.

/// Implements `JsonSchema` inline, without a named definition.
macro_rules! inline_schema {
    ($name:ident $(<$($param:ident),*>)?, |$generator:pat_param| $schema:expr) => {
        impl$(<$($param: schemars::JsonSchema),*>)? schemars::JsonSchema
            for $name$(<$($param),*>)?
        {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($name).into()
            }

            fn schema_id() -> std::borrow::Cow<'static, str> {
                std::any::type_name::<Self>().into()
            }

            fn json_schema($generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
                $schema
            }
        }
    };
}

mod containers;
mod scalars;

pub use containers::{List, PlainOr, Spanned, Table};
pub use scalars::{InvalidName, InvalidSize, InvalidTime, Name, Period, Size, Time};
