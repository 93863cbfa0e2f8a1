/// Every property draws its cases from one fixed seed, so that a failure always replays.
module Mfql.Properties.Seeded

open FsCheck.Xunit

[<assembly: Properties(Replay = "(20031215,1234567)", QuietOnSuccess = true)>]
do ()
