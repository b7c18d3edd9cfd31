//! `node.h`

use super::*;
use crate::base::vector::{largest, zip_with};

const READINGS: [f64; 5] = [3.0, -1.0, 0.5, 2.0, 7.0];

fn largest_difference(left: &[f64], right: &[f64]) -> f64 {
    assert!(left.len() == right.len() && left.iter().all(|value| value.is_finite()));
    largest(zip_with(left, right, |left, right| (left - right).abs()))
}

#[test]
fn the_c_nodes_do_what_the_engine_does_and_ignore_harmful_messages() {
    for workshop in workshops(Protocol::ALL) {
        let (weights, graph) = (&workshop.weights, workshop.weights.graph());
        let links = uneven_links(graph);
        let mut input = READINGS.map(|reading| format!("{reading} ")).concat();
        for (round, sender) in
            (0..ROUNDS).flat_map(|round| (0..5).map(move |sender| (round, sender)))
        {
            // A link without a weight is not in the header, and so has no fate in the input.
            for edge in weights.used_edges() {
                if let Some(side) = graph.ends()[edge].iter().position(|&end| end == sender) {
                    input += if arrives(&links, round, edge, side) { "1 " } else { "0 " };
                }
            }
        }
        workshop.write("input", &input);
        for (real, tolerance) in [("double", 1e-13), ("float", 1e-5)] {
            let printed = workshop
                .run(&format!("cc -std=c99 {STRICT} -DNC_REAL={real} rounds.c && ./a.out < input"));
            let (values, names): (Vec<&str>, Vec<&str>) =
                printed.lines().map(|line| line.split_once('\t').unwrap()).unzip();
            let values: Vec<f64> = values.iter().map(|value| value.parse().unwrap()).collect();
            assert_all_near(
                &values,
                &run_on_tensors(weights, &links, &READINGS, ROUNDS),
                tolerance,
            );
            assert_eq!(names, graph.names());
        }
    }
}

#[test]
fn clocks_may_differ_by_nearly_a_round_and_a_centre_keeps_the_digits() {
    for workshop in workshops(Protocol::ALL) {
        workshop.run(&format!("cc -std=c99 {STRICT} -DNC_REAL=double clocks.c -o exact"));
        workshop.run(&format!("cc -std=c99 {STRICT} -DNC_CENTRE=1013 clocks.c -o real"));
        let exact = workshop.numbers("./exact 0 1013 9 50 0 -1 0");
        let error = |lag: usize| {
            largest_difference(&workshop.numbers(&format!("./real {lag} 1013 9 50 0 -1 0")), &exact)
        };
        assert!(
            error(19) < 2e-4 && error(21) > 0.1,
            "{:?}: {}",
            workshop.weights.protocol(),
            error(19)
        );
    }
}

#[test]
fn a_node_that_boots_late_catches_up() {
    let network = network();
    for &protocol in Protocol::ALL.iter().filter(|protocol| protocol.facts().survives_loss) {
        let workshop =
            Workshop::new(Weights::untuned(protocol, &network, &Links::default()).unwrap(), 1);
        let values = workshop.numbers("cc clocks.c && ./a.out 10 0 120 5 0 -1 7");
        assert!(largest_difference(&values, &[0.0; 25]) < 1e-3, "{protocol:?}: {values:?}");
    }
}

#[test]
fn push_sum_in_float_keeps_to_its_stated_rule_through_bursts_and_a_death() {
    // Nodes that keep little, as trained ones do, see their weight fade fastest.
    let untuned = Weights::untuned(Protocol::PUSH_SUM, &network(), &Links::default()).unwrap();
    let greedy = untuned.rows()[0].iter().map(|share| 1.3 * share).collect();
    let workshop =
        Workshop::new(Weights::fixed(Protocol::PUSH_SUM, &network(), greedy).unwrap(), 1);
    workshop.run("cc -O2 clocks.c -o real");
    // The same guard in double shows what rounding alone does.
    workshop
        .run("sed 's/1e-10)/2e-4)/' node.h > wide.h && sed 's/node.h/wide.h/' clocks.c > wide.c");
    workshop.run("cc -O2 -DNC_REAL=double wide.c -o exact");
    for arguments in ["0 20 40 2000 0.8 -1 0", "0 20 300 100 0 2 0", "0 20 3000 10 0.5 -1 0"] {
        let [real, exact] =
            ["real", "exact"].map(|program| workshop.numbers(&format!("./{program} {arguments}")));
        let error = largest_difference(&real, &exact);
        assert!(error < 0.002 * 22.0, "{arguments}: {error}");
    }
}

#[test]
fn only_node_keeps_that_nodes_row() {
    const PROGRAM: &str = "#include <stdio.h>\n#include \"node.h\"\n\
        int main(void) { nc_node node; printf(\"%d \", nc_start(&node, 1, 0)); printf(\"%d \", nc_start(&node, 3, 0));\n\
        printf(\"%d %d\", nc_neighbours(&node), nc_neighbour(&node, 0)); return 0; }\n";
    for workshop in workshops(Protocol::ALL) {
        workshop.write("one.c", PROGRAM);
        let ends = workshop
            .weights
            .used_edges()
            .into_iter()
            .map(|edge| workshop.weights.graph().ends()[edge]);
        let own = Vec::from_iter(ends.filter(|ends| ends.contains(&3)));
        let expected = format!("0 1 {} {}", own.len(), own[0][0] + own[0][1] - 3);
        assert_eq!(workshop.run("cc -DNC_ONLY_NODE=3 one.c && ./a.out"), expected);
    }
}
