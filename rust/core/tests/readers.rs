use mapeq::Control;
use mapeq::io::{Ids, Layout, LinkList, Rows, Size, parse_network, tokenize};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn read(text: &str, layout: Layout) -> Option<LinkList> {
    LinkList::read(|| Ok(text.as_bytes()), layout, Size::Known(text.len() as u64), &Control::default()).unwrap()
}

/// The ids and rows of a list of numbered links.
fn fast(text: &str, delimiter: Option<u8>, weighted: bool) -> Option<(Vec<i64>, Rows)> {
    match read(text, Layout { delimiter, ..Layout::plain(weighted) })? {
        LinkList { ids: Ids::Numbers(ids), rows } => Some((ids, rows)),
        _ => None,
    }
}

fn fields(text: &str, delimiter: Option<u8>) -> Vec<(u64, Vec<String>)> {
    let tokens = tokenize(text.as_bytes(), delimiter, b"#").unwrap();
    let text = |&code: &u32| String::from_utf8(tokens.texts[code as usize].to_vec()).unwrap();
    tokens.rows().map(|(line, codes)| (line, codes.iter().map(text).collect())).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn decimals_are_read_to_the_last_bit(text in "[0-9]{1,10}(\\.[0-9]{0,12})?") {
        let (_, links) = fast(&format!("1 2 {text}\n3 4 {text}"), None, true).unwrap();
        prop_assert_eq!(links.weights, [text.parse::<f64>().unwrap(); 2]);
    }

    #[test]
    fn names_are_numbered_as_they_first_appear(rows in prop::collection::vec(["[a-c,\"]{1,2}é?", "[a-z]{1,20}"], 1..30), copies in prop::sample::select(vec![1, 3000])) {
        let rows: Vec<_> = rows.iter().cycle().take(copies * rows.len()).collect();
        let line = |[source, target]: &&[String; 2]| format!("x,{target},\"{}\"\n", source.replace('"', "\"\""));
        let layout = Layout { delimiter: Some(b','), width: 3, source: 2, target: 1, ..Layout::plain(false) };
        let Some(LinkList { ids: Ids::Texts(labels), rows: links }) = read(&rows.iter().map(line).collect::<String>(), layout) else { panic!() };
        let mut seen = Vec::new();
        for (row, names) in rows.iter().enumerate() {
            for (name, code) in names.iter().zip([links.sources[row], links.targets[row]]) {
                seen.extend((!seen.contains(&name.as_bytes())).then_some(name.as_bytes()));
                prop_assert_eq!(seen[code as usize], name.as_bytes());
            }
        }
        prop_assert!(labels.iter().eq(seen));
    }

    #[test]
    fn the_fast_path_reads_what_was_written(
        rows in prop::collection::vec((any::<u32>(), 0..32u32, any::<u32>(), 0.0..1e6f64), 1..40),
        copies in prop::sample::select(vec![1, 1, 1, 2000]),
        (separator, delimiter) in prop::sample::select(vec![(" ", None), (" \t", None), (", ", Some(b',')), ("\t", Some(b'\t'))]),
        ending in prop::sample::select(vec!["\n", "\r\n", " \n\n# note\n"]),
        weighted: bool,
    ) {
        let rows: Vec<_> = rows.into_iter().map(|(source, shift, target, weight)| (source >> shift, target >> shift, weight)).collect::<Vec<_>>().repeat(copies);
        let line = |&(source, target, weight): &(u32, u32, f64)| match weighted {
            true => format!("{source}{separator}{target}{separator}{weight:e}"),
            false => format!("{source}{separator}{target}"),
        };
        let (ids, links) = fast(&rows.iter().map(line).collect::<Vec<_>>().join(ending), delimiter, weighted).unwrap();
        prop_assert!(ids.is_sorted_by(|a, b| a < b) && links.sources.len() == rows.len());
        for (row, (source, target, weight)) in rows.into_iter().enumerate() {
            prop_assert_eq!((ids[links.sources[row] as usize], ids[links.targets[row] as usize]), (source.into(), target.into()));
            prop_assert_eq!(links.weights.get(row).copied(), weighted.then_some(weight));
        }
    }
}

/// A stream that gives a few thousand bytes at a time, and is now and then interrupted.
struct Trickle<'a>(&'a [u8], fastrand::Rng);

impl std::io::Read for Trickle<'_> {
    fn read(&mut self, room: &mut [u8]) -> std::io::Result<usize> {
        match self.1.usize(..9000).min(room.len()) {
            size if size % 10 == 0 && size < room.len() => Err(std::io::ErrorKind::Interrupted.into()),
            size => self.0.read(&mut room[..size]),
        }
    }
}

/// The first lines are long, so the room that they suggest runs out. Comments leave gaps in it.
#[test]
fn long_lists_are_read_whole_by_any_number_of_threads() {
    const ROWS: u32 = 150_000;
    let line = |row: u32| match row {
        ..5000 => format!("{} {} 0.5{:40}\n", row % 7, row % 9, ""),
        _ if row.is_multiple_of(20_011) => format!("# note\n\n{} {} 2\r\n", row % 7, row % 9),
        _ => format!("{} {} 2\n", row % 7, row % 9),
    };
    let text = "\u{feff}".to_owned() + &"a heading\n".repeat(9000) + &String::from_iter((0..ROWS).map(line));
    let expected = Rows {
        sources: Vec::from_iter((0..ROWS).map(|row| row % 7)),
        targets: Vec::from_iter((0..ROWS).map(|row| row % 9)),
        weights: Vec::from_iter((0..ROWS).map(|row| if row < 5000 { 0.5 } else { 2.0 })),
    };
    let (layout, bytes) = (Layout { skip_lines: 9000, ..Layout::plain(true) }, text.len() as u64);
    for threads in [1, 2, 5] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let read = |text: &str, size| {
            let open = || Ok(Trickle(text.as_bytes(), fastrand::Rng::with_seed(1)));
            pool.install(|| LinkList::read(open, layout, size, &Control::default())).unwrap().map(|links| links.rows)
        };
        for size in [Size::Known(bytes), Size::Known(10), Size::AtMost(bytes)] {
            assert!(read(text.trim_end(), size).as_ref() == Some(&expected), "{threads} threads, {size:?}");
        }
        assert!(read(&text, Size::AtMost(bytes - 1)).is_none());
        assert!(read(&(text.clone() + "1 2\n" + &line(1).repeat(9000)), Size::Known(bytes)).is_none());
    }
}

#[test]
fn the_fast_path_declines_what_is_not_clean() {
    for text in
        ["", "1", "1 2\n3", "1 2 -1", "1 2 nan", "1 2 3 4", "1 2\n1 2 3", "01 2", "1 2\n#N/A 3", "9a 9", "1.0 2"]
    {
        assert_eq!(fast(text, None, false).or(fast(text, None, true)), None, "{text:?}");
    }
}

#[test]
fn quotes_and_line_ends() {
    let row = |line, texts: &[&str]| (line, texts.iter().map(ToString::to_string).collect());
    assert_eq!(fields("a \"b \"c\" d\r\n\r # x\n e", None), [row(1, &["a", "b \"c", "d"]), row(4, &["e"])]);
    assert_eq!(fields("\"a,\n\"\"b\"\"\" , c d ,\nx", Some(b',')), [row(1, &["a,\n\"b\"", "c d", ""]), row(3, &["x"])]);
}

#[test]
fn faults_name_their_line() {
    for (text, message) in [
        ("a b\nb", "line 2: \"b\" has no target"),
        ("a b\n\nb c -1", "line 3: the weight"),
        ("a \"b", "line 1: the quote"),
        ("# x", "no links"),
    ] {
        assert!(parse_network(text.as_bytes()).is_err_and(|error| error.to_string().contains(message)), "{message}");
    }
}

#[test]
fn edges_go_both_ways_beside_arcs() {
    let named = parse_network(b"*Vertices 3\n1 \"red elm\"\n*Arcs\n1 2 0.5\n*Edges\n2 3\n").unwrap();
    assert!(named.directed && named.names() == ["red elm", "2", "3"]);
    assert_eq!((&*named.network.sources, &*named.network.targets), (&[0, 1, 2][..], &[1, 2, 1][..]));
}
