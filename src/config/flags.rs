//! The one way to declare a flag.
//!
//! A line of [`flags!`] gives a flag its help, its parser and its default. The command line, a
//! sweep's axes, the library's settings and a recording's header all follow from that line.

use clap::ValueEnum;

use crate::error::{Error, Result};
use crate::spec;

/// A group of flags, each of which may be left out.
pub trait Flags: Sized {
    /// Their names without the dashes, in the order of the help.
    fn names() -> Vec<String>;

    /// Gives the flag `name` the value typed as `text`. False if the group has no such flag.
    fn set(&mut self, name: &str, text: &str) -> Result<bool>;

    /// These flags, with `other`'s wherever they are left out.
    fn filled_from(self, other: Self) -> Self;

    /// These flags, with its default for each one that is left out and has a fixed default.
    fn with_defaults(self) -> Self;
}

/// Declares a struct of [`Flags`].
///
/// A flag is `name: Type = parser, default EXPRESSION;`. A [`ValueEnum`] needs no parser. A flag
/// with a default also gets a method of its name, which gives its value. Each `group` at the end
/// takes in another struct's flags.
macro_rules! flags {
    (
        $(#[$about:meta])*
        pub struct $Group:ident {
            $($(#[$help:meta])* $flag:ident: $Type:ty $(= $parser:path)? $(, default $default:expr)?;)*
        }
        $(group $inner:ident: $Inner:ty;)*
    ) => {
        #[derive(Clone, Debug, Default, PartialEq, clap::Args, serde::Serialize, serde::Deserialize)]
        $(#[$about])*
        #[serde(default)]
        pub struct $Group {
            $(
                $(#[$help])*
                #[arg(long $(, value_parser = $parser)?)]
                #[serde(skip_serializing_if = "Option::is_none")]
                pub $flag: Option<$Type>,
            )*
            $(#[command(flatten)] pub $inner: $Inner,)*
        }

        impl $Group {
            $($(pub fn $flag(&self) -> $Type {
                self.$flag.clone().unwrap_or_else(|| $default)
            })?)*
        }

        impl $crate::config::flags::Flags for $Group {
            fn names() -> Vec<String> {
                let own = vec![$(stringify!($flag).replace('_', "-")),*];
                [own, $(<$Inner>::names()),*].concat()
            }

            fn set(&mut self, name: &str, text: &str) -> $crate::error::Result<bool> {
                $(if name == stringify!($flag).replace('_', "-") {
                    self.$flag = Some(flags!(@parse name, text $(, $parser)?)?);
                    return Ok(true);
                })*
                Ok(false $(|| self.$inner.set(name, text)?)*)
            }

            fn filled_from(self, other: Self) -> Self {
                Self {
                    $($flag: self.$flag.or(other.$flag),)*
                    $($inner: self.$inner.filled_from(other.$inner),)*
                }
            }

            fn with_defaults(self) -> Self {
                Self {
                    $($flag: self.$flag$(.or_else(|| Some($default)))?,)*
                    $($inner: self.$inner.with_defaults(),)*
                }
            }
        }
    };
    (@parse $name:ident, $text:ident, $parser:path) => {
        $parser($text).map_err(|why| $crate::error::Error::bad_input(format!("--{}: {why}", $name)))
    };
    (@parse $name:ident, $text:ident) => {
        $crate::config::flags::choose($name, $text)
    };
}
pub(super) use flags;

/// The mode that `text` names, as the value of the flag `name`.
pub(super) fn choose<T: ValueEnum>(name: &str, text: &str) -> Result<T> {
    let words: Vec<String> = T::value_variants().iter().cloned().map(word).collect();
    let known = words.iter().map(String::as_str).zip(T::value_variants());
    let (_, mode) = spec::find(&format!("--{name}"), text, known).map_err(Error::from)?;
    Ok(mode.clone())
}

/// A mode as its flag spells it.
pub fn word(mode: impl ValueEnum) -> String {
    mode.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}
