/// However a file is damaged, reading and using it gives a model or an error that points into the file.
module Mfql.Properties.Mutations

open System
open System.Text
open System.Text.RegularExpressions
open FsCheck.FSharp
open FsCheck.Xunit
open Mfql
open Mfql.Studies

/// The gallery on coarse grids, and without its comments, where damage would do no harm.
let private files =
    [ for name in Gallery.Names ->
          [ "#.*", ""; @"(?m)^n = \d{3}", "n = 9"; @"grain = [\d.]+", "grain = 0.5" ]
          |> List.fold (fun text (pattern, plain) -> Regex.Replace(text, pattern, plain)) (Gallery.Text name) ]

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
    @ [ "sum("; " for k in "; ".."; "0..1e9"; "[0]"; "[-1]"; "[0.5]" ]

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
            let model =
                ModelSource(Origin = "model", Text = text).WithFiles(Func<string, byte[]> Gallery.Bytes).Build()
                |> Compiler.Compile

            let field = Core.Frame.initialField model.Frame
            model.Costs field |> ignore
            (model.Kernel field).EntryCount > 0
        with :? ModelFileException as error ->
            let lines = Regex.Split(text, "\r\n?|\n")

            error.Line <= lines.Length
            && error.Column <= lines[error.Line - 1].Length + 1
            && error.Message.StartsWith $"model:{error.Line}:{error.Column}: ")

let private tables =
    [ "Demand\nhour,v,note\n0,9.2,\"a, b\"\n1,-4e1,c\n\n2,\"1,200.5\",d\n"
      "hour;v\r\n0;9,2\r\n1;1.200,5\r\n2;3\r\n"
      ",u,v\nyoung,1,0.5\nold,2,3\n"
      "# u v\n1 2\n3 4\n"
      "v\n1\n2\n" ]

[<Property(MaxTest = 2000)>]
let ``A mutated table gives finite numbers or an error that names it`` (isMatrix: bool) =
    let encodings = [ Encoding.UTF8; Encoding.Unicode; Encoding.Latin1 ]

    let damaged =
        gen {
            let! text = Gen.elements tables |> Gen.bind mutate |> Gen.bind (fun once -> mutate (once + " 1"))
            let! bytes = Gen.elements encodings |> Gen.map (fun encoding -> encoding.GetBytes text)
            let! place, stray = Gen.zip (Gen.choose (0, 2 * bytes.Length)) (Gen.choose (0, 255))
            return bytes |> Array.mapi (fun index kept -> if index = place then byte stray else kept)
        }

    Prop.forAll (Arb.fromGen damaged) (fun bytes ->
        try
            CsvTable.Read("d.csv", bytes, (if isMatrix then null else "v")).Numbers
            |> Seq.forall Double.IsFinite
        with :? ArgumentException as error ->
            Regex.IsMatch(error.Message, @"^d\.csv(, row [1-9]| has no)"))
