namespace Mfql.Properties

open FsCheck
open FsCheck.FSharp

/// Generates and shrinks scenarios. Point masses, ties and short distances are common, since bounds are attained there,
/// and they also make chains reducible or periodic.
[<RequireQualifiedAccess; CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module Scenario =
    let private weights (count: int) : Gen<int list> =
        Gen.oneof
            [ Gen.choose (0, count - 1)
              |> Gen.map (fun held -> List.init count (fun state -> if state = held then 1 else 0))
              Gen.choose (0, 4) |> Gen.listOfLength count ]

    let private cell (states: int) : Gen<Cell> =
        gen {
            let! allowed = Gen.frequency [ 7, Gen.constant true; 1, Gen.constant false ]
            let! costs = Gen.choose (-2, 2) |> Gen.listOfLength states
            let! moves = weights states |> Gen.listOfLength states
            let! entry = Gen.elements [ -3; 0; 0; 1; 5 ]
            let! nudge = Gen.elements [ -1; -1; 0; 1; 1 ]

            return { Allowed = allowed; Costs = costs; Moves = moves; Entry = entry; Nudge = nudge }
        }

    let generator: Gen<Scenario> =
        gen {
            let! states = Gen.elements [ 1; 2; 2; 2; 3; 3; 4 ]
            let! actions = Gen.elements [ 1; 2; 2; 3 ]
            let! cells = cell states |> Gen.listOfLength actions |> Gen.listOfLength states
            let! discount = Gen.elements [ 0.0; 0.5; 0.9; 0.99 ]
            let! temperature = Gen.elements [ 0.05; 0.5; 3.0 ]
            let! first, towards = Gen.two (weights states)
            let! reach = Gen.elements [ 1.0; 0.125; 0.001 ]
            let! seed = Gen.choose (0, 1_000_000)

            return
                { Cells = cells
                  Discount = discount
                  Temperature = temperature
                  Weights = first
                  Towards = towards
                  Reach = reach
                  Seed = seed }
        }

    /// The scenario on some of its states.
    let private restate (order: int list) (scenario: Scenario) : Scenario =
        let arrange (items: 'T list) =
            order |> List.map (fun state -> items[state])

        let cell (cell: Cell) =
            { cell with Costs = arrange cell.Costs; Moves = arrange cell.Moves |> List.map arrange }

        { scenario with
            Cells = arrange scenario.Cells |> List.map (List.map cell)
            Weights = arrange scenario.Weights
            Towards = arrange scenario.Towards }

    let private simplerCells (cell: Cell) : Cell list =
        [ { cell with Allowed = true }
          { cell with Costs = cell.Costs |> List.map (fun _ -> 0) }
          { cell with Moves = cell.Moves |> List.map (fun _ -> cell.Moves.Head) }
          { cell with Entry = 0 }
          { cell with Nudge = 0 } ]

    let shrink (scenario: Scenario) : Scenario seq =
        let actions = scenario.Cells.Head.Length

        seq {
            if scenario.States.Length > 1 then
                for state in scenario.States do
                    restate (List.removeAt state scenario.States) scenario

            if actions > 1 then
                for action in 0 .. actions - 1 do
                    { scenario with Cells = scenario.Cells |> List.map (List.removeAt action) }

            for state, action in List.allPairs scenario.States [ 0 .. actions - 1 ] do
                for cell in simplerCells (scenario.Cell(state, action)) do
                    { scenario with
                        Cells = scenario.Cells |> List.updateAt state (List.updateAt action cell scenario.Cells[state]) }

            { scenario with Discount = 0.5 }
            { scenario with Reach = 1.0 }
        }
        |> Seq.filter ((<>) scenario)

/// Supplies scenarios to properties.
type Scenarios =
    static member Scenario() : Arbitrary<Scenario> =
        Arb.fromGenShrink (Scenario.generator, Scenario.shrink)
