//! Putting things after all that they are made from.

/// A circle of things that are made from each other.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Circle {
    /// One of them.
    pub member: usize,
    /// The next one, which `member` needs.
    pub needs: usize,
}

/// The positions in `needs`, each after all those that it lists. It does not recurse, so a chain
/// may be of any length.
pub(crate) fn inputs_first(needs: &[Vec<usize>]) -> Result<Vec<usize>, Circle> {
    #[derive(Clone, Copy, PartialEq)]
    enum State {
        New,
        Open,
        Done,
    }
    let mut states = vec![State::New; needs.len()];
    let mut order = Vec::with_capacity(needs.len());
    for start in 0..needs.len() {
        if states[start] != State::New {
            continue;
        }
        states[start] = State::Open;
        let mut path = vec![(start, needs[start].iter())];
        while let Some((member, remaining)) = path.last_mut() {
            let member = *member;
            match remaining.next().copied() {
                None => {
                    states[member] = State::Done;
                    order.push(member);
                    path.pop();
                }
                Some(input) if states[input] == State::Open => {
                    return Err(Circle { member, needs: input });
                }
                Some(input) if states[input] == State::New => {
                    states[input] = State::Open;
                    path.push((input, needs[input].iter()));
                }
                Some(_) => {}
            }
        }
    }
    Ok(order)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn everything_follows_its_inputs_until_an_edge_closes_a_circle() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..100 {
            let mut ranked: Vec<usize> = (0..random.usize(2..30)).collect();
            random.shuffle(&mut ranked);
            let mut needs = vec![Vec::new(); ranked.len()];
            for rank in 1..ranked.len() {
                needs[ranked[rank]] = vec![ranked[random.usize(..rank)], ranked[rank - 1]];
            }
            assert_eq!(inputs_first(&needs).as_ref(), Ok(&ranked));
            needs[ranked[0]].push(ranked[ranked.len() - 1]);
            let circle = inputs_first(&needs).unwrap_err();
            assert!(needs[circle.member].contains(&circle.needs));
        }
    }
}
