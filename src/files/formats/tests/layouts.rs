//! A random network in every format and layout, and in layouts that are not read.

use super::*;

/// A network on the nodes 1 to n, with the means to write it.
#[derive(Clone, Debug)]
struct Sample {
    n: usize,
    edges: Vec<(usize, usize, f64)>,
}

impl Sample {
    fn unweighted(&self) -> Self {
        Self { edges: self.edges.iter().map(|&(u, v, _)| (u, v, 1.0)).collect(), ..*self }
    }

    fn outline(&self) -> String {
        outline(
            &Graph::from_edges(
                self.edges.iter().map(|&(u, v, w)| (u.to_string(), v.to_string(), w)),
            )
            .unwrap(),
        )
    }

    fn weight(&self, i: usize, j: usize) -> f64 {
        self.edges
            .iter()
            .find(|&&(u, v, _)| (u, v) == (i, j) || (u, v) == (j, i))
            .map_or(0.0, |edge| edge.2)
    }

    fn laplacian(&self, i: usize, j: usize) -> f64 {
        if i == j { (1..=self.n).map(|k| self.weight(i, k)).sum() } else { 0.0 - self.weight(i, j) }
    }

    /// `pattern` for each edge, with its number for `K`, its ends for `U` and `V` and its weight for `W`.
    fn rows(&self, pattern: &str) -> String {
        let fill = |(k, &(u, v, w)): (usize, &(usize, usize, f64))| {
            let pairs = [("K", k as f64), ("U", u as f64), ("V", v as f64), ("W", w)];
            pairs.iter().fold(pattern.to_owned(), |row, (mark, value)| {
                row.replace(mark, &value.to_string())
            }) + "\n"
        };
        (1..).zip(&self.edges).map(fill).collect()
    }

    fn nodes(&self, text: impl Fn(usize) -> String) -> String {
        (1..=self.n).map(text).collect()
    }

    /// A line for each node i: `pattern` with i for `I`, and for `*` a cell for each node j.
    fn lines(
        &self,
        pattern: &str,
        separator: &str,
        cell: impl Fn(usize, usize) -> String,
    ) -> String {
        self.nodes(|i| {
            let cells: Vec<String> =
                (1..=self.n).map(|j| cell(i, j)).filter(|cell| !cell.is_empty()).collect();
            pattern.replace('I', &i.to_string()).replace('*', &cells.join(separator)) + "\n"
        })
    }

    fn neighbours(&self, pattern: &str, cell: impl Fn(usize, usize) -> String) -> String {
        self.lines(
            pattern,
            " ",
            |i, j| if self.weight(i, j) == 0.0 { String::new() } else { cell(i, j) },
        )
    }

    fn weighted_texts(&self) -> Vec<String> {
        let (n, m) = (self.n, self.edges.len());
        let entry = |i, j| self.weight(i, j).to_string();
        let names = |prefix: &str| self.nodes(|j| format!(",{prefix}{j}"));
        let backwards = self.nodes(|j| format!(",{}", n + 1 - j));
        vec![
            self.rows("U -> V W"),
            self.rows("e U V W"),
            format!("{n}\n{}", self.rows("U V W")),
            format!("name,bus0,bus1,x,weight\n{}", self.rows("line K,U,V,0.3,W")),
            format!("init_node;term_node;note;weight\n{}", self.rows("U;V;a, b;W")),
            format!("src,dst,note,weight\n{}", self.rows("U,V,a;b,W")),
            format!("c x\np edge {n} {m}\n{}", self.rows("e U V W")),
            format!("{n} {m} 1\n{}", self.neighbours("*", |i, j| format!("{j} {}", entry(i, j)))),
            format!(
                "{n} {m} 011\n{}",
                self.neighbours("7 *", |i, j| format!("{j} {}", entry(i, j)))
            ),
            format!("{}#\n{}", self.nodes(|i| format!("{i} {i}\n")), self.rows("U V W")),
            format!(
                r#"{{"edges": [{}]}}"#,
                self.rows(r#"{"source": U, "target": V, "weight": W},"#)
                    .trim_end_matches([',', '\n'])
            ),
            format!(
                "<gexf><graph><nodes>{}</nodes><edges>{}</edges></graph></gexf>",
                self.nodes(|i| format!("<node id='{i}'/>")),
                self.rows("<edge source='U' target='V' weight='W'/>")
            ),
            format!("\"\"{}\n{}", names("V"), self.lines("\"I\",*", ",", entry)),
            format!("{}\n{}", &names("")[1..], self.lines("*", ",", entry)),
            format!("node{},group\n{}", names(""), self.lines("I,*,east", ",", entry)),
            format!("{backwards}\n{}", self.lines("I,*", ",", |i, j| entry(i, n + 1 - j))),
            self.lines("*", ",", |i, j| if i == j { "NA".into() } else { entry(i, j) }),
            self.lines("*", " ", |i, j| self.laplacian(i, j).to_string()),
            self.lines("*", "\t", |i, j| (0.0 - self.laplacian(i, j)).to_string()),
        ]
    }

    fn plain_texts(&self) -> Vec<String> {
        let (n, m) = (self.n, self.edges.len());
        vec![
            self.rows("U -- V"),
            format!("id,tx,rx\n{}", self.rows("K,U,V")),
            format!("f_bus,t_bus,r,x,b\n{}", self.rows("U,V,0.01,0.2,0")),
            format!("mpc.branch = [\n{}];", self.rows("U V 0.1 0.2;")),
            format!("{n} {m}\n{}", self.neighbours("*", |_, j| j.to_string())),
            self.neighbours("I *", |_, j| j.to_string()),
            self.neighbours("I *", |i, j| if j > i { j.to_string() } else { String::new() }),
            self.lines("*", ",", |i, j| (self.weight(i, j) != 0.0).to_string().to_uppercase()),
        ]
    }

    fn unread_texts(&self) -> Vec<String> {
        let (n, entry) = (self.n, |i, j| self.weight(i, j).to_string());
        let incidence = |&(u, v, _): &(usize, usize, f64)| {
            self.nodes(|i| format!("{} ", u8::from(i == u || i == v))) + "\n"
        };
        vec![
            format!("graph {{\n{}}}", self.rows("U -- V;")),
            format!("DL n={n}\nformat = edgelist1\ndata:\n{}", self.rows("U V")),
            format!(
                "nodedef>name\n{}edgedef>node1,node2\n{}",
                self.nodes(|i| format!("{i}\n")),
                self.rows("U,V")
            ),
            format!("graph LR\n{}", self.rows("U --> V")),
            format!("[{}[1, 2]]", self.rows("[U, V],")),
            format!("edges:\n{}", self.rows("- [U, V]")),
            self.rows("(U, V)"),
            self.rows("U-V"),
            self.rows("edge(U, V)."),
            self.rows("K U V"),
            self.rows("170000000K U V"),
            self.rows("1.5 U V"),
            format!("k,p,q\n{}", self.rows("K,U,V")),
            // Without the brace, a ring's lists would be a flawless edge list.
            self.neighbours("{*}", |_, j| j.to_string()),
            self.neighbours("I *", |i, j| format!("{j}:{}", entry(i, j))),
            self.lines("*", " ", |i, j| if j <= i { entry(i, j) } else { String::new() }),
            self.lines("[*],", ", ", entry),
            self.edges.iter().map(incidence).collect(),
        ]
    }

    fn files(&self) -> Vec<Vec<u8>> {
        let matrix: Vec<f64> =
            (0..self.n * self.n).map(|at| self.weight(at / self.n + 1, at % self.n + 1)).collect();
        let binary =
            binary::renderings(self.n, &matrix, &format!("from,to,weight\n{}", self.rows("U,V,W")));
        self.weighted_texts().into_iter().map(String::into_bytes).chain(binary).collect()
    }
}

fn sample() -> impl Strategy<Value = Sample> {
    random_graph(14, 12).prop_filter("a few nodes", |graph| graph.node_count() > 4).prop_map(
        |graph| Sample {
            n: graph.node_count(),
            edges: graph.edges().map(|(u, v, w)| (u + 1, v + 1, (4.0 * w).ceil() / 4.0)).collect(),
        },
    )
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn every_format_and_layout_reads_back(sample in sample()) {
        let plain = sample.unweighted();
        let weighted = sample.files().into_iter().map(|bytes| (bytes, &sample));
        for (bytes, sample) in weighted.chain(plain.plain_texts().into_iter().map(|text| (text.into_bytes(), &plain))) {
            let read = read_with(&bytes, &ReadOptions::default()).map_or_else(|e| format!("{e:#}"), |(graph, _)| outline(&graph));
            prop_assert_eq!(read, sample.outline(), "{:.300}", String::from_utf8_lossy(&bytes));
        }
    }

    #[test]
    fn no_other_layout_is_misread_in_silence(sample in sample()) {
        let sample = sample.unweighted();
        for text in sample.unread_texts() {
            if let Ok((graph, reading)) = read_with(&text, &ReadOptions::default()) {
                let names_a_flag = reading.notices.iter().any(|notice| notice.contains("--"));
                prop_assert!(outline(&graph) == sample.outline() || names_a_flag, "{}{:?}", text, reading.notices);
            }
        }
    }

    #[test]
    fn damaged_files_never_panic(sample in sample(), edits in prop::collection::vec((any::<usize>(), any::<u8>()), 1..4), cut in any::<usize>()) {
        for mut bytes in sample.files() {
            let short = bytes[..cut % bytes.len()].to_vec();
            for &(place, byte) in &edits {
                let place = place % bytes.len();
                bytes[place] = byte;
            }
            for damaged in [bytes, short] {
                prop_assert!(read_with(damaged, &ReadOptions::default()).err().is_none_or(|error| error.is::<BadInput>()));
            }
        }
    }
}
