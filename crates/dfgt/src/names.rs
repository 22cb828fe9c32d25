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

        crate::names::by_name!($type, $what, ALL);
    };
}

/// Gives an enum `Display` and `FromStr`, from its `name` and a constant that lists its choices.
macro_rules! by_name {
    ($type:ident, $what:literal, $list:ident) => {
        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = crate::Error;

            fn from_str(given: &str) -> Result<Self, crate::Error> {
                const NAMES: [&str; $type::$list.len()] = {
                    let mut names = [""; _];
                    let mut at = 0;
                    while at < names.len() {
                        names[at] = $type::$list[at].name();
                        at += 1;
                    }
                    names
                };
                let found = Self::$list.iter().find(|one| one.name().eq_ignore_ascii_case(given));
                found.copied().ok_or_else(|| crate::Error::UnknownName {
                    what: $what,
                    given: given.to_owned(),
                    choices: &NAMES,
                })
            }
        }
    };
}

pub(crate) use {by_name, named};
