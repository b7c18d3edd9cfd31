//! Times as people and programs write them.

use anyhow::Result;
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use super::Numbers;
use crate::base::error::{bad_input, refuse};
use crate::base::wording::{lossless, quoted};

const REMEDY: &str = "write times like 2018-01-11 21:30:00, or as Unix seconds";
const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// What the times of a column are measured on.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Timescale {
    /// Numbers in the file's own unit, from the file's own start.
    #[default]
    Count,
    /// Seconds since 1970, in UTC. `zone` is the seconds by which the file's clock is ahead of that.
    Calendar { zone: i32 },
}

impl Timescale {
    /// The time that a user means by `text`. One without a zone is on the file's own clock.
    pub(crate) fn read(self, text: &str) -> Result<f64> {
        match (Stamp::parse(text.trim(), Numbers::Unknown)?, self) {
            (Stamp::Number(number), Self::Count) => Ok(number),
            (Stamp::Number(number), Self::Calendar { .. }) => unix_seconds(number)
                .ok_or_else(|| bad_input!("the file has dates, and {text} is none; {REMEDY}")),
            (Stamp::Date(_), Self::Count) => {
                refuse!("the file's times are no dates; give a number, as the file does")
            }
            (Stamp::Date(date), Self::Calendar { zone }) => match date.readings {
                [Some(first), Some(second)] if first != second => Err(ambiguous(text)),
                [first, second] => Ok(first.or(second).unwrap_or_default() - date.offset(zone)),
            },
        }
    }

    /// `time` as the file's clock shows it, to the second.
    pub(crate) fn show(self, time: f64) -> String {
        let Self::Calendar { zone } = self else { return lossless((time * 1e3).round() / 1e3) };
        let moment = Timestamp::from_second(time as i64 + i64::from(zone)).unwrap_or_default();
        Offset::UTC.to_datetime(moment).strftime("%Y-%m-%d %H:%M:%S").to_string()
    }
}

/// A column of times. Its cells settle together whether 03/04 is in March or in April.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Times {
    /// For dates, with the day before the month.
    values: Vec<f64>,
    /// The rows that differ if the month comes first, with their other time.
    month_first: Vec<(usize, f64)>,
    /// Whether a cell has ruled out that the day comes first, and that the month does.
    ruled_out: [bool; 2],
    doubtful_cell: Option<String>,
    /// The first date's zone; `None` in a column of numbers.
    zone: Option<i32>,
}

impl Times {
    pub(crate) fn push(&mut self, cell: &str, numbers: Numbers) -> Result<()> {
        let stamp = Stamp::parse(cell, numbers)?;
        let is_date = matches!(stamp, Stamp::Date(_));
        if !self.values.is_empty() && is_date != self.zone.is_some() {
            refuse!("{} mixes dates and plain numbers in one column; {REMEDY}", quoted(cell));
        }
        let time = match stamp {
            Stamp::Number(number) => number,
            Stamp::Date(date) => self.time_of(date, cell),
        };
        self.values.push(time);
        Ok(())
    }

    fn time_of(&mut self, date: Date, cell: &str) -> f64 {
        let offset = date.offset(*self.zone.get_or_insert(date.zone.unwrap_or(0)));
        let [day_first, month_first] = date.readings;
        self.ruled_out[0] |= day_first.is_none();
        self.ruled_out[1] |= month_first.is_none();
        if let (Some(first), Some(second)) = (day_first, month_first)
            && first != second
        {
            self.month_first.push((self.values.len(), second - offset));
            self.doubtful_cell.get_or_insert_with(|| cell.into());
        }
        day_first.or(month_first).unwrap_or_default() - offset
    }

    /// Whether the cells are dates. The unit of plain numbers is only a guess.
    pub(crate) fn are_dates(&self) -> bool {
        self.zone.is_some()
    }

    pub(crate) fn settled(&self) -> Result<(Vec<f64>, Timescale)> {
        let mut values = self.values.clone();
        let Some(zone) = self.zone else {
            return Ok(match unit_of_unix_times(&values) {
                Some(per_second) => (
                    values.iter().map(|it| it / per_second).collect(),
                    Timescale::Calendar { zone: 0 },
                ),
                None => (values, Timescale::Count),
            });
        };
        match (self.ruled_out, &self.doubtful_cell) {
            ([true, true], _) => {
                refuse!("some dates begin with the day, and others with the month; {REMEDY}")
            }
            ([false, false], Some(cell)) => return Err(ambiguous(cell)),
            ([true, false], _) => {
                self.month_first.iter().for_each(|&(row, time)| values[row] = time);
            }
            _ => {}
        }
        Ok((values, Timescale::Calendar { zone }))
    }
}

/// Whether `cell` is a date, a time of day, or a number as large as a Unix time.
pub(crate) fn is_time(cell: &str) -> bool {
    match Stamp::parse(cell, Numbers::Unknown) {
        Ok(Stamp::Number(number)) => cell.contains(':') || unix_seconds(number).is_some(),
        Ok(Stamp::Date(_)) => true,
        Err(_) => false,
    }
}

fn ambiguous(text: &str) -> anyhow::Error {
    bad_input!("{} is ambiguous, since the day or the month may come first; {REMEDY}", quoted(text))
}

/// From seconds, milliseconds, microseconds or nanoseconds, of which at most one gives a year
/// from 1973 to 2286.
fn unix_seconds(number: f64) -> Option<f64> {
    let readings = [1.0, 1e3, 1e6, 1e9].map(|per_second| number / per_second);
    readings.into_iter().find(|seconds| (1e8..1e10).contains(seconds))
}

/// How many of the `numbers` make a second, if they are Unix times. A few may be wild. They last for
/// less than a decade, where a count of microseconds since a boot would last for several.
fn unit_of_unix_times(numbers: &[f64]) -> Option<f64> {
    let mut sorted = numbers.to_vec();
    sorted.sort_by(f64::total_cmp);
    let few = sorted.len() / 20;
    let (first, last) = (*sorted.get(few)?, sorted[sorted.len() - 1 - few]);
    let per_second = (first / unix_seconds(first)?).round();
    ((last - first) / per_second < 3e8).then_some(per_second)
}

enum Stamp {
    /// A time of day is its seconds since midnight.
    Number(f64),
    Date(Date),
}

#[derive(Clone, Copy)]
struct Date {
    /// Seconds since 1970 on its own clock: if the day comes first, and if the month does.
    readings: [Option<f64>; 2],
    zone: Option<i32>,
}

impl Stamp {
    fn parse(text: &str, numbers: Numbers) -> Result<Self> {
        let digits = text.get(1..).unwrap_or_default();
        let looks_numeric = text.parse::<f64>().is_ok() || !digits.contains(['-', '/', ':', ' ']);
        if looks_numeric && let Ok(number) = numbers.parse(text) {
            return Ok(Self::Number(number));
        }
        let stamp =
            time_of_day(text).map(Self::Number).or_else(|| Date::parse(text).map(Self::Date));
        stamp.ok_or_else(|| match text {
            "" => bad_input!("the time is missing; fill it in"),
            _ => bad_input!("{} is no time that is known here; {REMEDY}", quoted(text)),
        })
    }
}

/// `16:32:22`, `16:32` or `01:02.250`, which has minutes and seconds.
fn time_of_day(text: &str) -> Option<f64> {
    let is_decimal = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    let mut parts = text.split(':').map(|part| is_decimal(part).then(|| part.parse().ok())?);
    let first: f64 = parts.next()??;
    let second: f64 = parts.next()??;
    match (parts.next(), parts.next()) {
        (None, _) if text.contains('.') => Some(60.0 * first + second),
        (None, _) => Some(3600.0 * first + 60.0 * second),
        (Some(third), None) => Some(3600.0 * first + 60.0 * second + third?),
        _ => None,
    }
}

impl Date {
    fn offset(self, usual_zone: i32) -> f64 {
        self.zone.unwrap_or(usual_zone).into()
    }

    fn parse(text: &str) -> Option<Self> {
        let text = extended(&text.to_ascii_uppercase());
        let (text, zone) = without_zone(&text);
        let mut fields = text.split(|c: char| " -/.,:_".contains(c)).flat_map(split_at_t);
        let mut next = || fields.find(|field| !field.is_empty());
        let day_fields = [next()?, next()?, next()?];
        let clock = seconds_of_clock([next(), next(), next(), next(), next()])?;
        if next().is_some() {
            return None;
        }
        let is_dotted = text[day_fields[0].len()..].starts_with('.');
        let readings = midnights(day_fields, is_dotted)?.map(|midnight| Some(midnight? + clock));
        (readings != [None, None]).then_some(Self { readings, zone })
    }
}

/// ISO's `20180113T213000` as `2018-01-13T21:30:00`. Other text stays as it is.
fn extended(text: &str) -> String {
    let has_digits = |range| {
        text.get::<std::ops::Range<usize>>(range)
            .is_some_and(|it| it.bytes().all(|b| b.is_ascii_digit()))
    };
    if !(has_digits(0..8) && text[8..].starts_with('T') && has_digits(9..15)) {
        return text.into();
    }
    format!("{}-{}-{}:{}:{}", &text[..4], &text[4..6], &text[6..11], &text[11..13], &text[13..])
}

/// Parts `11T16` into the day and the hour.
fn split_at_t(field: &str) -> [&str; 2] {
    match field.split_once('T') {
        Some((day, hour)) if day.ends_with(|last: char| last.is_ascii_digit()) => [day, hour],
        _ => [field, ""],
    }
}

/// `text` without a final `Z`, `UTC` or `+01:00`, and that zone.
fn without_zone(text: &str) -> (&str, Option<i32>) {
    if let Some(rest) = ["Z", "UTC", "GMT"].iter().find_map(|word| text.strip_suffix(word)) {
        return (rest, Some(0));
    }
    let offset = || {
        let sign = text.rfind(['+', '-']).filter(|&sign| text[..sign].contains(':'))?;
        let digits = text[sign + 1..].replace(':', "");
        let number: i32 = digits.parse().ok().filter(|_| digits.len() <= 4)?;
        let minutes =
            if digits.len() <= 2 { 60 * number } else { number / 100 * 60 + number % 100 };
        let seconds = if text[sign..].starts_with('-') { -60 * minutes } else { 60 * minutes };
        Some((&text[..sign], Some(seconds)))
    };
    offset().unwrap_or((text, None))
}

/// The start of the day, if the day comes before the month, and if it comes after.
fn midnights([first, second, third]: [&str; 3], is_dotted: bool) -> Option<[Option<f64>; 2]> {
    let by_name = |field: &str| {
        let is_it = |name: &&str| field.get(..3).is_some_and(|it| it.eq_ignore_ascii_case(name));
        MONTHS.iter().position(is_it).map(|index| index as i8 + 1)
    };
    let midnight = |year: &str, month: &str, day: &str| {
        let month = by_name(month).or_else(|| month.parse().ok())?;
        let start = DateTime::new(year.parse().ok()?, month, day.parse().ok()?, 0, 0, 0, 0).ok()?;
        Some(Offset::UTC.to_timestamp(start).ok()?.as_second() as f64)
    };
    match (first.len(), third.len()) {
        (4, ..=2) if by_name(first).is_none() => Some([midnight(first, second, third); 2]),
        // Nobody writes the month first with dots.
        (_, 4) if is_dotted => Some([midnight(third, second, first); 2]),
        (_, 4) => Some([midnight(third, second, first), midnight(third, first, second)]),
        _ => None,
    }
}

/// From the hour, the minute, the second, its fraction, and AM or PM. Any may be missing.
fn seconds_of_clock(fields: [Option<&str>; 5]) -> Option<f64> {
    let mut parts = [0.0; 4];
    for (place, field) in fields.into_iter().flatten().enumerate() {
        if let Some(half) = ["am", "pm"].iter().position(|word| field.eq_ignore_ascii_case(word)) {
            parts[0] = parts[0] % 12.0 + 12.0 * half as f64;
            continue;
        }
        let number = field.parse::<u64>().ok()? as f64;
        let unit = if place == 3 { 10_f64.powi(field.len() as i32) } else { 1.0 };
        *parts.get_mut(place)? = number / unit;
    }
    let [hours, minutes, seconds, fraction] = parts;
    let is_valid = hours <= 24.0 && minutes < 60.0 && seconds <= 60.0;
    is_valid.then_some(3600.0 * hours + 60.0 * minutes + seconds + fraction)
}

#[cfg(test)]
mod tests {
    use super::*;

    const UTC: Timescale = Timescale::Calendar { zone: 0 };
    /// 2018-01-13 21:30:00 UTC, by GNU date.
    const EVENING: f64 = 1_515_879_000.0;

    fn column(cells: &[&str]) -> Result<(Vec<f64>, Timescale)> {
        let mut times = Times::default();
        cells.iter().try_for_each(|cell| times.push(cell, Numbers::Unknown))?;
        times.settled()
    }

    #[test]
    fn every_way_to_write_a_time_gives_the_same_one() {
        for text in [
            "2018-01-13 21:30",
            "2018-01-13T21:30:00.0",
            "2018-01-13T21:30:00Z",
            "2018-01-13t21:30:00z",
            "20180113T213000Z",
            "20180113T223000+0100",
            "2018-01-13 22:30:00+01:00",
            "2018-01-13T16:00:00-0530",
            "2018/01/13 21:30:00 UTC",
            "2018-01-13_21.30.00",
            "13.01.2018 21:30",
            "13/01/2018 21:30",
            "1/13/2018 9:30:00 PM",
            "Jan 13, 2018 21:30",
            "13 January 2018 21:30",
            "1515879000",
            "1515879000000",
            "1.515879e18",
        ] {
            assert_eq!(UTC.read(text).unwrap(), EVENING, "{text}");
        }
        assert_eq!(UTC.read("2018-01-13 21:30:00.25").unwrap(), EVENING + 0.25);
        assert_eq!(UTC.show(EVENING), "2018-01-13 21:30:00");
    }

    #[test]
    fn a_time_without_a_zone_is_on_the_files_clock() {
        let (times, scale) = column(&["2018-01-13T22:30:00+01:00"]).unwrap();
        assert_eq!([times[0], scale.read("2018-01-13 22:30").unwrap()], [EVENING; 2]);
        assert_eq!(scale.show(EVENING), "2018-01-13 22:30:00");
    }

    #[test]
    fn a_column_settles_the_order_of_day_and_month_or_is_refused() {
        for cells in [["12/01/2018", "13/01/2018"], ["01/12/2018", "01/13/2018"]] {
            let (times, _) = column(&cells).unwrap();
            assert_eq!(times[1] - times[0], 86_400.0);
        }
        assert!(
            column(&["01/02/2018", "01/03/2018"]).unwrap_err().to_string().contains("ambiguous")
        );
        assert!(column(&["13/01/2018", "01/13/2018"]).is_err());
        assert!(UTC.read("11/01/2018").unwrap_err().to_string().contains("ambiguous"));
        for text in ["2018-02-30", "1/13/18", "soon", "2018-01-13 25:00", "21:30", "é-ü-1"] {
            assert!(UTC.read(text).is_err(), "{text}");
        }
    }

    #[test]
    fn small_numbers_and_times_of_day_stay_counts() {
        assert_eq!(column(&["0", "2.5", "2e8"]).unwrap(), (vec![0.0, 2.5, 2e8], Timescale::Count));
        assert_eq!(column(&["01:00:05", "01:02.5"]).unwrap().0, [3605.0, 62.5]);
    }
}
