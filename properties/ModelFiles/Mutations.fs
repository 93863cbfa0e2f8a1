/// However a file is damaged, reading and using it gives a model or an error that points into the file.
module Mfql.Properties.Mutations

open System.Text.RegularExpressions
open FsCheck.FSharp
open FsCheck.Xunit
open Mfql
open Mfql.Studies

/// The gallery without its comments, where damage would do no harm.
let private files = [ for name in Gallery.Names -> Regex.Replace(Gallery.Text name, "#.*", "") ]

let private scraps =
    [ for character in "[]{}()\"'\\=,.#\n\r\t +-*/^<_0e;é−“²\000\uFEFF\uFFFE" -> string character ]
    @ [ "\"\"\""
        "'''"
        "[["
        "]]"
        "1e999"
        "nan"
        "-1"
        "1/0"
        "true"
        "1979-05-27"
        "[]"
        "{}"
        "\"\"" ]
    @ [ "density"; "t"; "mean("; " not "; "😀"; "\\u0000"; "\\uD800"; string (char 0xD800) ]

/// Replaces, drops or adds a word or a sign, or moves or copies a line.
let private mutate (text: string) =
    gen {
        let pieces = [ for found in Regex.Matches(text, @"[\w.]+|\S") -> found ]
        let! piece = Gen.elements pieces

        let! scrap = Gen.oneof [ Gen.elements scraps; Gen.elements pieces |> Gen.map _.Value ]

        let lines = List.ofArray (text.Split '\n')
        let! source, target = Gen.two (Gen.choose (0, lines.Length - 1))
        let without = text.Remove(piece.Index, piece.Length)

        return!
            Gen.elements
                [ without
                  without.Insert(piece.Index, scrap)
                  text.Insert(piece.Index, scrap)
                  text.Substring(0, piece.Index + 1)
                  lines |> List.insertAt target lines[source] |> String.concat "\n"
                  lines |> List.removeAt source |> List.insertAt target lines[source] |> String.concat "\n" ]
    }

let private mutants =
    gen {
        let! once = Gen.elements files |> Gen.bind mutate
        return! Gen.frequency [ 3, Gen.constant once; 1, mutate (once + " x") ]
    }

[<Property(MaxTest = 1500)>]
let ``A mutated file gives a model or a located error`` () =
    Prop.forAll (Arb.fromGen mutants) (fun text ->
        try
            let model = Mfql.Preparation.Prepare(ModelFile.Parse text).Model
            let crowd = Core.Frame.observe model.Frame.Initial model.Frame
            Core.Model.costs crowd model |> ignore
            (Core.Model.kernel crowd model).EntryCount > 0
        with :? ModelFileException as error ->
            let lines = Regex.Split(text, "\r\n?|\n")

            error.Line <= lines.Length
            && error.Column <= lines[error.Line - 1].Length + 1
            && error.Message.StartsWith $"model:{error.Line}:{error.Column}: ")
