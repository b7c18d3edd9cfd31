//! Random graphs that are written and read back, whole or damaged.

use super::*;

/// The graph in every format. This program writes no Pajek, so that one is written here.
fn renderings(graph: &Graph) -> Vec<Vec<u8>> {
    let exports = [Export::Graphml, Export::Gml, Export::Mtx, Export::LaplacianCsv];
    let vertex =
        |(number, name): (usize, &String)| format!("{number} \"{}\"\n", name.replace('"', "\"\""));
    let vertices: String = (1..).zip(graph.names()).map(vertex).collect();
    let edges: String =
        graph.edges().map(|(u, v, w)| format!("{} {} {w}\n", u + 1, v + 1)).collect();
    let pajek = format!("*Vertices {}\n{vertices}*Edges\n{edges}", graph.node_count());
    let own = exports.map(|export| {
        export.render(&graph.clone().into(), None, &Default::default(), graph, &[]).unwrap()
    });
    own.into_iter()
        .chain([weights_file::to_csv(&graph.clone().into(), None), pajek.into_bytes()])
        .collect()
}

/// Random graphs with awkward names and some negative weights.
fn awkward_graph() -> impl Strategy<Value = Graph> {
    let names = prop::collection::hash_set(
        "[-=+@#%<>&'\",;{}*|a0é日][a-c0-2 &;,'#}]{0,3}[a-c0-2>'\"}]|[0-9]{1,3}",
        8,
    );
    (random_graph(8, 6), names).prop_map(|(graph, names)| {
        let mut names: Vec<String> = names.into_iter().collect();
        names.sort();
        let signed = |w: f64| if w < 0.5 { -w / 1e7 } else { w };
        let edges = graph.edges().enumerate();
        Graph::from_edges(
            edges.map(|(e, (u, v, w))| (&names[u], &names[v], if e == 0 { w } else { signed(w) })),
        )
        .unwrap()
    })
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_written_graph_reads_back_the_same(graph in awkward_graph()) {
        for bytes in renderings(&graph) {
            assert_reads(&[str::from_utf8(&bytes).unwrap()], &ReadOptions::default(), &outline(&graph));
        }
    }

    #[test]
    fn written_positions_and_values_read_back_the_same(values in prop::collection::vec(-9.0..9.0f64, 4..20)) {
        let points = values.as_chunks::<2>().0;
        let rows: String = (1..).zip(points).map(|(node, [x, y])| format!("{node},{x},{y}\n")).collect();
        let options = ReadOptions { radius: Some(99.0), ..ReadOptions::default() };
        let (graph, _) = read_with(format!("node,x,y\n{rows}"), &options).unwrap();
        prop_assert_eq!(graph.positions().unwrap(), points);
        let read = node_values(&input(format!("node,value,y\n{rows}")), Nodes { graph: &graph, whole: None }, Unit::Plain, &mut Vec::new());
        prop_assert_eq!(read.unwrap(), points.iter().map(|point| point[0]).collect::<Vec<_>>());
    }

    #[test]
    fn damaged_bytes_are_read_or_refused(
        graph in awkward_graph(),
        edits in prop::collection::vec((any::<usize>(), 0..40usize, prop_oneof![any::<u8>(), prop::sample::select(b"\n\" ,;[]<>*%0-".to_vec())]), 1..5),
    ) {
        let positions = ReadOptions { radius: Some(1.0), ..ReadOptions::default() };
        let matrix = ReadOptions { format: Some("matrix".into()), ..ReadOptions::default() };
        for mut bytes in renderings(&graph).into_iter().chain([gzip(&crate::files::weights_file::to_csv(&graph.clone().into(), None))]) {
            for &(place, cut, byte) in &edits {
                let start = place % bytes.len();
                bytes.splice(start..(start + cut * cut / 40).min(bytes.len()), [byte]);
            }
            let mut errors = vec![node_values(&input(&bytes), Nodes { graph: &graph, whole: None }, Unit::Plain, &mut Vec::new()).err()];
            errors.extend([&ReadOptions::default(), &positions, &matrix].map(|o| read_with(&bytes, o).err()));
            prop_assert!(errors.iter().flatten().all(|error| error.is::<BadInput>()));
        }
    }
}
