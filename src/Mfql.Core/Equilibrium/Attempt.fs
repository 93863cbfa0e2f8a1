/// Searches show a model extreme populations, for which it may not have been written. This catches its refusals.
module internal Mfql.Core.Attempt

/// The result, or what the model said.
let run (search: unit -> 'T) : Result<'T, string> =
    try
        Ok(search ())
    with error when not (error :? System.OperationCanceledException || error :? System.OutOfMemoryException) ->
        Error error.Message

let orNone (search: unit -> 'T) : 'T option = run search |> Result.toOption
