/// Holds a model to the limit on the size of a kernel.
module internal Mfql.Core.KernelSize

open System

/// Refuses a kernel that a few of its states show to be past the limit, without building it.
let require (model: CompiledModel) : unit =
    let frame, movement = model.Frame, model.Statement.Movement
    let states, actions = frame.StateCount, frame.ActionCount

    // The moment scheme lists up to ten cells, and the rounded one may list them all.
    let widest (diffusion: Diffusing) =
        float (if movement.Scheme = Scheme.Rounded then diffusion.Count else 10)

    let jumps = if movement.Jumps.IsListed then float states else float (1 + movement.Terms.Length / 2)
    let bound = movement.Diffusions |> Array.fold (fun count diffusion -> count * widest diffusion) jumps

    if bound * float states * float actions > float Kernel.MostEntries then
        let motion, field, sampled = model.NewMotion(), Frame.initialField frame, min 64 states
        let mutable entries = 0.0

        // A large prime stride scatters the states.
        for visited in 1L .. int64 sampled do
            let state = int (visited * 2_654_435_761L % int64 states)

            for action in frame.Choices[state] do
                try
                    motion.Jumps(state, action, field.Crowd state) |> ignore
                    entries <- entries + float (motion.Diffuse(field.Crowd state)).Count
                with error when not (error :? ArgumentException) ->
                    () // The fault may belong to this population alone, which no method need ever meet.

                if entries / float sampled * float states > float Kernel.MostEntries then
                    Check.refuse
                        "The kernel would have more entries than the limit of 100,000,000. Use a coarser grid or a shorter time step."
