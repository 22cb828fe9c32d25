//! The words by which the command and Python name a choice.

/// Gives an enum `ALL`, `name`, `Display` and `FromStr`.
macro_rules! named {
    ($type:ident, $what:literal: $($variant:ident $name:literal),+ $(,)?) => {
        impl $type {
            #[doc = concat!("Every ", $what, ".")]
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];

            /// The name in lower case, which `Display` writes and `FromStr` reads.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),+
                }
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = crate::Error;

            fn from_str(given: &str) -> Result<Self, crate::Error> {
                let found = Self::ALL.iter().find(|one| one.name().eq_ignore_ascii_case(given));
                found.copied().ok_or_else(|| crate::Error::UnknownName {
                    what: $what,
                    given: given.to_owned(),
                    choices: &[$($name),+],
                })
            }
        }
    };
}

pub(crate) use named;
