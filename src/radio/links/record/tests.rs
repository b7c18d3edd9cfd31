use rand::RngExt;

use crate::base::random::{Purpose, Stream};
use crate::base::text::Input;
use crate::files::formats::source::Source;
use crate::testing::{assert_all_near, assert_near};
use crate::{Absent, Network, ReadOptions};

pub(super) fn read(text: &str, change: impl FnOnce(&mut ReadOptions)) -> anyhow::Result<Network> {
    let mut options = ReadOptions { is_mixing: true, ..ReadOptions::default() };
    change(&mut options);
    Network::of(&Source::File(Input { name: "record".into(), bytes: text.into() }), &options)
}

pub(super) fn deliveries(network: &Network) -> Vec<f64> {
    network.delivery.as_ref().unwrap().concat()
}

fn as_log(options: &mut ReadOptions) {
    options.sequence_column = Some("seq".into());
}

/// Three nodes that take turns on two channels, in a sweep each hour. `pdr` is given the sweep, the
/// sender, the receiver and the channel, and no row is written for 0.
fn trace(sweeps: usize, pdr: impl Fn(usize, usize, usize, usize) -> f64) -> String {
    let mut text = "{\"channels\": [11, 12]}\ndatetime,src,dst,channel,pdr\n".to_owned();
    for (sweep, channel, sender, receiver) in
        (0..sweeps * 18).map(|i| (i / 18, i / 9 % 2, i / 3 % 3, i % 3))
    {
        let value = pdr(sweep, sender, receiver, 11 + channel);
        if sender != receiver && value > 0.0 {
            // The rows of one burst differ by some seconds.
            let time = format!("2020-05-01T{sweep:02}:{channel}{sender}:0{receiver}");
            text += &format!("{time},{sender},{receiver},{},{value}\n", 11 + channel);
        }
    }
    text
}

#[test]
fn an_absent_row_of_a_burst_is_lost_unless_it_is_called_unknown() {
    let misses =
        |sweep, sender, receiver, _| f64::from((sweep % 2, sender, receiver) != (1, 0, 1)) * 0.8;
    let text = trace(4, misses);
    assert_all_near(
        &deliveries(&read(&text, |_| {}).unwrap()),
        &[0.4, 0.8, 0.8, 0.8, 0.8, 0.8],
        1e-12,
    );
    let unknown = read(&text, |options| options.absent = Some(Absent::Unknown)).unwrap();
    assert_all_near(&deliveries(&unknown), &[0.8; 6], 1e-12);
}

#[test]
fn a_silent_channel_counts_as_nothing_delivered() {
    let text = trace(2, |_, sender, _, channel| f64::from((sender, channel) != (2, 12)));
    assert_eq!(deliveries(&read(&text, |_| {}).unwrap()), [1.0, 1.0, 1.0, 0.5, 1.0, 0.5]);
    let on_11 = read(&text, |options| options.channel = Some(11)).unwrap();
    assert_eq!(deliveries(&on_11), [1.0; 6]);
    let refusal = format!("{:#}", read(&text, |options| options.channel = Some(13)).unwrap_err());
    assert!(refusal.contains("--channel takes 11, 12"), "{refusal}");
}

#[test]
fn a_part_gives_the_deliveries_and_an_empty_one_is_refused() {
    let text = trace(4, |sweep, _, _, _| [1.0, 0.8, 0.4, 0.2][sweep]);
    let part = |from: &str, until: &str| {
        read(&text, |options| {
            options.from = Some(from.into());
            options.until = Some(until.into());
        })
    };
    assert_all_near(
        &deliveries(&part("2020-05-01 01:00", "1588300200").unwrap()),
        &[0.6; 6],
        1e-12,
    );
    for (from, until, cause) in [
        ("2020-05-02", "2020-05-03", "runs from 2020-05-01 00:00:01 until 2020-05-01 03:12:01"),
        ("2020-05-01 00:30", "2020-05-01 00:40", "holds no row"),
        ("2020-05-03", "2020-05-02", "swap them"),
        ("01/05/2020", "2020-05-03", "ambiguous"),
    ] {
        let refusal = format!("{:#}", part(from, until).unwrap_err());
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn nodes_that_go_silent_are_named_with_the_time() {
    let fails = |sweep, sender, receiver, _| {
        f64::from(!(sweep >= 4 && receiver == 1 || sweep >= 6 && sender == 2))
    };
    let network = read(&trace(10, fails), |_| {}).unwrap();
    let notices = network.notices().join("\n");
    assert!(notices.contains("`1` stops hearing after 2020-05-01 03:12:00"), "{notices}");
    assert!(notices.contains("`2` stops sending after 2020-05-01 05:12:00"), "{notices}");
    // The bursts that nobody heard count too, but for the last, which might still have come.
    assert_near(deliveries(&network)[3], 6.0 / 9.0, 1e-12);
    assert!(
        !read(&trace(10, |_, _, _, _| 0.7), |_| {}).unwrap().notices().join("").contains("stops")
    );
}

#[test]
fn a_link_of_a_table_in_time_keeps_its_last_value() {
    let text = "t,from,to,pdr\n0,a,b,0.9\n0,b,a,0.5\n10,a,b,0.7\n20,a,b,0.3\n";
    let network = read(text, |options| {
        options.time_column = Some("t".into());
        options.delivery_column = Some("pdr".into());
        options.from = Some("10".into());
    });
    assert_eq!(deliveries(&network.unwrap()), [0.5, 0.5]);
}

/// 700 packets from each of three nodes. The link from a to b loses every fourth.
fn log(number: impl Fn(usize) -> usize, is_grouped: bool) -> String {
    let mut rows = Vec::new();
    for packet in 0..700 {
        for link in ["a,b", "a,c", "b,a", "b,c", "c,a", "c,b"] {
            let copies = if link == "a,b" && packet % 4 == 3 {
                0
            } else {
                1 + usize::from(packet % 64 == 0)
            };
            rows.extend(vec![format!("{link},{}\n", number(packet)); copies]);
        }
    }
    if is_grouped {
        rows.sort_by_key(|row| row[..3].to_owned());
    }
    format!("src,dst,seq\n{}", rows.concat())
}

#[test]
fn numbers_that_wrap_restart_and_repeat_give_the_same_deliveries() {
    let numberings: [fn(usize) -> usize; 5] =
        [|n| n, |n| n % 256, |n| (n + 65_000) % 65_536, |n| n % 300, |n| n % 100 + 1];
    for (number, is_grouped) in numberings.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let network = read(&log(number, is_grouped), as_log).unwrap();
        assert_eq!(deliveries(&network), [0.75, 1.0, 1.0, 1.0, 1.0, 1.0], "{}", number(699));
    }
}

#[test]
fn packets_that_are_lost_across_a_wrap_count() {
    let heard = (250..262).filter(|packet| ![255, 256, 257].contains(packet));
    let rows: String = heard.map(|packet| format!("a,b,{0}\nb,a,{0}\n", packet % 256)).collect();
    assert_eq!(deliveries(&read(&format!("src,dst,seq\n{rows}"), as_log).unwrap()), [0.75; 2]);
}

#[test]
fn a_sender_that_falls_silent_in_a_log_has_lost_the_rest() {
    let is_kept = |row: &&str| !row.starts_with('c') || row[4..].parse::<usize>().unwrap() < 175;
    let text = Vec::from_iter(log(|n| n, false).lines().filter(is_kept)).join("\n");
    let network = read(&text, as_log).unwrap();
    assert_eq!(deliveries(&network)[3], 0.25);
    assert!(network.notices().contains(&"`c` stops sending after packet 174".to_owned()));
}

#[test]
fn a_log_shows_its_own_burstiness() {
    for burstiness in [0.0, 0.6] {
        let mut dice = Stream::new(1, Purpose::Simulation).generator();
        let mut text = "src,dst,seq\n".to_owned();
        for link in ["a,b", "b,a"] {
            let mut arrives = true;
            for packet in 0..20_000 {
                if !dice.random_bool(burstiness) {
                    arrives = dice.random_bool(0.7);
                }
                text += &if arrives { format!("{link},{packet}\n") } else { String::new() };
            }
        }
        assert_near(read(&text, as_log).unwrap().links().burstiness, burstiness, 0.02);
    }
}
