//! Logs with damaged rows and clocks, against the same logs without.

use proptest::prelude::*;
use rand::RngExt;
use rand_pcg::Pcg64;

use super::tests::{deliveries, read};
use crate::Network;
use crate::base::random::{Purpose, Stream};
use crate::base::vector::mean;
use crate::testing::{assert_all_near, assert_near};

#[derive(Clone, Copy, Debug)]
struct Row {
    time: f64,
    sender: usize,
    receiver: usize,
    number: u64,
}

/// Four nodes that broadcast in turn, once in ten seconds. `arrives` is given the packet and the link.
fn rows(packets: u64, mut arrives: impl FnMut(u64, usize, usize) -> bool) -> Vec<Row> {
    let mut rows = Vec::new();
    for (number, link) in (0..packets).flat_map(|number| (0..16).map(move |link| (number, link))) {
        let (sender, receiver) = (link / 4, link % 4);
        if sender != receiver && arrives(number, sender, receiver) {
            rows.push(Row {
                time: 1.7e9 + 10.0 * number as f64 + sender as f64,
                sender,
                receiver,
                number,
            });
        }
    }
    rows
}

/// Each link loses every tenth packet.
fn regular(packets: u64) -> Vec<Row> {
    rows(packets, |number, _, receiver| number % 10 != 3 + receiver as u64)
}

fn network(rows: &[Row], has_times: bool) -> anyhow::Result<Network> {
    let lines =
        rows.iter().map(|it| format!("{},{},{},{}\n", it.time, it.sender, it.receiver, it.number));
    read(&format!("time,src,dst,seq\n{}", lines.collect::<String>()), |options| {
        options.sequence_column = Some("seq".into());
        options.time_column = has_times.then(|| "time".into());
    })
}

fn loss(rows: &[Row]) -> f64 {
    1.0 - mean(&deliveries(&network(rows, true).unwrap()))
}

/// In an order that does not depend on that of the rows.
fn by_link(network: &Network) -> Vec<f64> {
    let mut all = [0.0; 16];
    for ((u, v, _), [forth, back]) in network.graph.edges().zip(network.delivery.clone().unwrap()) {
        (all[4 * u + v], all[4 * v + u]) = (forth, back);
    }
    all.into()
}

fn damage(rows: &mut Vec<Row>, kind: u8, size: u64, random: &mut Pcg64) {
    let place = random.random_range(0..rows.len());
    let later = (place + random.random_range(1..400)).min(rows.len() - 1);
    let (row, step) = (rows[place], [-3600.0, 3600.0, -1.7e9][random.random_range(0..3)]);
    match kind {
        0 => rows[place].number = random.random_range(0..size),
        1 => rows[place].number ^= 1 << random.random_range(0..size.ilog2()),
        2 => rows[place].time += step,
        3 => rows.insert(later, Row { time: rows[later].time, ..row }),
        4 => {
            rows[place].time = rows[later].time;
            rows[place..=later].rotate_left(1);
        }
        5 => rows[place..].iter_mut().for_each(|other| other.time += step),
        _ => rows[place..]
            .iter_mut()
            .filter(|it| it.receiver == row.receiver)
            .for_each(|it| it.time += step),
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(300))]

    #[test]
    fn a_few_faults_leave_nearly_the_clean_deliveries(
        seed in 0..100_000_u64,
        faults in prop::collection::vec(0..7_u8, 1..5),
        size in prop::sample::select(vec![256_u64, 65_536]),
        chance in 0.4..0.95,
        (has_times, is_grouped) in any::<(bool, bool)>(),
    ) {
        let random = &mut Stream::new(seed, Purpose::Simulation).generator();
        let first = random.random_range(0..size);
        let mut log = rows(400, |_, _, _| random.random_bool(chance));
        log.iter_mut().for_each(|row| row.number = (row.number + first) % size);
        let clean = by_link(&network(&log, has_times).unwrap());
        faults.iter().for_each(|&kind| damage(&mut log, kind, size, random));
        if is_grouped {
            log.sort_by_key(|row| row.receiver);
        }
        for (found, clean) in by_link(&network(&log, has_times).unwrap()).into_iter().zip(clean) {
            prop_assert!((found - clean).abs() < 0.02, "{found} for {clean}");
        }
    }
}

#[test]
fn rows_that_arrive_after_the_last_regular_one_are_no_restart() {
    let clean = regular(100);
    for (late_numbers, receivers) in [(86..87, 0..4), (84..88, 0..4), (82..88, 2..3)] {
        let is_late =
            |row: &Row| late_numbers.contains(&row.number) && receivers.contains(&row.receiver);
        let (late, mut log): (Vec<Row>, Vec<Row>) = clean.iter().partition(|row| is_late(row));
        let end = log[log.len() - 1].time;
        log.extend(
            late.into_iter()
                .zip(1..)
                .map(|(row, place)| Row { time: end + f64::from(place), ..row }),
        );
        for has_times in [true, false] {
            assert_all_near(
                &by_link(&network(&log, has_times).unwrap()),
                &by_link(&network(&clean, has_times).unwrap()),
                1e-9,
            );
        }
    }
}

#[test]
fn times_tell_a_jump_from_losses_and_show_a_hidden_wrap() {
    let mut jumping = regular(100);
    jumping
        .iter_mut()
        .filter(|it| it.sender == 1 && it.number >= 50)
        .for_each(|it| it.number += 1000);
    assert_near(loss(&jumping), 0.1, 1e-9);

    let mut silent = regular(600);
    silent.retain(|row| row.sender != 0 || !(150..450).contains(&row.number));
    silent.iter_mut().for_each(|row| row.number %= 256);
    assert_near(loss(&silent), 1.0 - 0.9 * (3.5 / 4.0), 1e-9);

    let mut paused = regular(600);
    paused.iter_mut().filter(|row| row.number >= 300).for_each(|row| row.time += 86_400.0);
    paused.iter_mut().for_each(|row| row.number %= 256);
    assert_near(loss(&paused), 0.1, 1e-9);
}

#[test]
fn a_receivers_clock_that_is_put_forward_makes_no_sender_look_dead() {
    for receiver in 0..4 {
        let mut log = regular(100);
        let is_late = |row: &&mut Row| row.receiver == receiver && row.number >= 20;
        log.iter_mut().filter(is_late).for_each(|row| row.time += 3600.0);
        assert_near(loss(&log), 0.1, 1e-9);
    }
}

#[test]
fn losses_across_a_wrap_are_no_restart_if_the_other_receivers_saw_none() {
    let mut log = rows(400, |number, _, receiver| receiver != 0 || !(240..280).contains(&number));
    log.iter_mut().for_each(|row| row.number %= 256);
    log.sort_by_key(|row| row.receiver);
    let found = by_link(&network(&log, false).unwrap());
    assert_all_near(&found[4..8], &[0.9, 0.0, 1.0, 1.0], 1e-9);
}

#[test]
fn an_early_restart_on_a_lossy_link_is_one_restart() {
    // The counter soon passes the same numbers again, and each sender has only one receiver.
    for (seed, has_times) in (0..60).zip([true, false].into_iter().cycle()) {
        let random = &mut Stream::new(seed, Purpose::Simulation).generator();
        let mut log = rows(150, |number, sender, receiver| {
            let shows_an_end = [0, 1, 58, 59, 60, 61, 148, 149].contains(&number);
            sender + receiver == 1 && (random.random_bool(0.3) || shows_an_end)
        });
        let clean = by_link(&network(&log, has_times).unwrap());
        log.iter_mut().filter(|row| row.number >= 60).for_each(|row| row.number -= 60);
        assert_all_near(&by_link(&network(&log, has_times).unwrap()), &clean, 1e-9);
    }
}

#[test]
fn a_late_death_is_named_and_is_no_burst() {
    for (death, has_times) in [(1000, true), (1800, false), (1970, true)] {
        let random = &mut Stream::new(1, Purpose::Simulation).generator();
        let log = rows(2000, |number, sender, _| {
            random.random_bool(0.9) && (sender != 2 || number < death)
        });
        let network = network(&log, has_times).unwrap();
        assert!(network.links().burstiness < 0.03);
        assert!(
            network.notices().join("\n").contains("`2` stops sending"),
            "{:?}",
            network.notices()
        );
        assert_near(by_link(&network)[8], 0.9 * death as f64 / 2000.0, 0.02);
    }
}

#[test]
fn what_counts_no_broadcasts_is_refused_with_its_cause() {
    type Numbers = fn(&Row) -> u64;
    let cases: [(Numbers, &str); 7] = [
        (|_| 77, "stuck"),
        (|row| row.number % 4, "stuck"),
        (|row| crate::base::random::scramble(row.number) % 256, "random"),
        (|row| crate::base::random::scramble(row.number) >> 33, "random"),
        (|row| 16 * row.number, "steps of 16"),
        (|row| 4 * row.number + row.receiver as u64, "unicast"),
        (|row| row.number + 300 * row.receiver as u64, "unicast"),
    ];
    for (number, cause) in cases {
        let log =
            Vec::from_iter(regular(100).iter().map(|row| Row { number: number(row), ..*row }));
        let refusal = format!("{:#}", network(&log, true).unwrap_err());
        assert!(refusal.contains(cause), "{cause}: {refusal}");
    }
    let mut as_text = regular(120);
    as_text.sort_by_key(|row| (row.sender, row.receiver, row.number.to_string()));
    assert!(format!("{:#}", network(&as_text, false).unwrap_err()).contains("as text"));
    assert_near(loss(&as_text), 0.1, 1e-9);
}

#[test]
fn the_account_names_the_rows_that_were_dropped() {
    let mut log = regular(100);
    log[500].number = 9001;
    log.insert(600, log[599]);
    let account = "used 1079 rows, dropped 1 repeat of a packet, dropped 1 row (line 502) whose number fits no \
                   packet, and inferred 121 lost packets from the gaps";
    let network = network(&log, true).unwrap();
    assert!(network.notices().iter().any(|notice| notice == account), "{:?}", network.notices());
}

#[test]
fn a_trace_makes_up_no_bursts() {
    let mut text = "{\"channels\": [11, 12]}\ndatetime,src,dst,channel,pdr\n".to_owned();
    for hour in [0, 1, 2, 9, 10, 11, 20, 21] {
        for (link, channel) in [(0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 1)]
            .into_iter()
            .flat_map(|it| [(it, 11), (it, 12)])
        {
            text += &format!(
                "2020-05-01T{hour:02}:{}0:00,{},{},{channel},0.9\n",
                link.0, link.0, link.1
            );
        }
    }
    assert_all_near(&deliveries(&read(&text, |_| {}).unwrap()), &[0.9; 6], 1e-12);

    text += "2020-05-01T21:40:00,0,1,,0\n1970-01-01T00:00:00,1,2,11,0.1\n";
    assert_all_near(
        &deliveries(&read(&text, |_| {}).unwrap()),
        &[0.8, 0.9, 0.9, 0.9, 0.9, 0.9],
        1e-12,
    );
}
