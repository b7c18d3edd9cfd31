//! The flags that are short for config keys, made from the table of keys.

use anyhow::Result;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};

use crate::app::config::keys::{Group, KEYS, Key, Shortcut};
use crate::app::config::{Rule, Settings};

pub(super) type MachineFlags = KeyFlags<0>;
/// Those of every command that makes runs.
pub(super) type RunFlags = KeyFlags<1>;
pub(super) type OptimizeFlags = KeyFlags<2>;
pub(super) type SimulateFlags = KeyFlags<3>;

pub(super) type FigureFlags = KeyFlags<4>;
pub(super) type SelectFlags = KeyFlags<5>;

const SETS: [&[Group]; 6] = [
    &[Group::Machine],
    &[Group::Settings, Group::Budget, Group::Reading, Group::Links, Group::Output, Group::Figures],
    &[Group::Optimize],
    &[Group::Simulate],
    &[Group::Figures],
    &[Group::Select],
];

/// The keys whose flags were given, with their text, for the groups in `SETS[SET]`.
pub(super) struct KeyFlags<const SET: usize>(pub Vec<(&'static str, String)>);

impl<const SET: usize> KeyFlags<SET> {
    fn all() -> impl Iterator<Item = (&'static Key, Shortcut)> {
        let flags = KEYS.iter().filter_map(|key| Some((key, key.shortcut?)));
        SETS[SET]
            .iter()
            .flat_map(move |&group| flags.clone().filter(move |(_, flag)| flag.group == group))
    }

    pub(super) fn apply(&self, settings: &mut Settings) -> Result<()> {
        self.0.iter().try_for_each(|(key, text)| settings.set(key, text))
    }
}

fn argument(key: &Key, shortcut: Shortcut) -> Arg {
    let heading = match shortcut.group {
        Group::Settings => "Settings",
        Group::Reading => "Reading a network",
        Group::Links => "Measured links",
        Group::Output | Group::Figures => "Output",
        Group::Machine => "Machine",
        Group::Budget | Group::Optimize | Group::Select => "Problem",
        Group::Simulate => "Simulation",
    };
    let mut help = shortcut.help.trim().to_owned();
    if let (Rule::Choice(words) | Rule::List(&Rule::Choice(words)), "FORMAT" | "PROTOCOL") =
        (key.rule, shortcut.value)
    {
        help += &format!(": {}", words.join(", "));
    }
    let flag = Arg::new(shortcut.flag).long(shortcut.flag).help(help).help_heading(heading);
    match key.rule {
        _ if shortcut.value.is_empty() => flag.action(ArgAction::SetTrue),
        Rule::List(Rule::Choice(_)) => flag.value_name(shortcut.value).action(ArgAction::Append),
        Rule::Choice(_)
        | Rule::Flag
        | Rule::Text
        | Rule::Source
        | Rule::NodeValues
        | Rule::Leaders
        | Rule::Pair => flag.value_name(shortcut.value),
        // A negative number should reach the key's own check.
        _ => flag.value_name(shortcut.value).allow_hyphen_values(true),
    }
}

impl<const SET: usize> Args for KeyFlags<SET> {
    fn augment_args(command: Command) -> Command {
        command.args(Self::all().map(|(key, shortcut)| argument(key, shortcut)))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<const SET: usize> FromArgMatches for KeyFlags<SET> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let text = |Shortcut { flag, value, .. }| match value {
            "" => matches.get_flag(flag).then(|| "true".to_owned()),
            _ => Some(matches.get_many::<String>(flag)?.cloned().collect::<Vec<_>>().join(",")),
        };
        Ok(Self(
            Self::all().filter_map(|(key, shortcut)| Some((key.name, text(shortcut)?))).collect(),
        ))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|given| *self = given)
    }
}
