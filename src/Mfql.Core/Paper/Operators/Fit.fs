/// Refuses arguments that do not fit a frame.
module internal Mfql.Core.Fit

open System

let private shape (name: string) (states: int) (actions: int) (frame: Frame) : unit =
    if states <> frame.StateCount || actions <> frame.ActionCount then
        Check.refuse
            $"{name} must have {frame.StateCount} states and {frame.ActionCount} actions, but has {states} and {actions}."

/// Q must be finite at the allowed actions, and +∞ at the others.
let table (q: QTable) (frame: Frame) : unit =
    shape "The Q-table" q.StateCount q.ActionCount frame

    for state in 0 .. q.StateCount - 1 do
        for action in 0 .. q.ActionCount - 1 do
            if Frame.allows state action frame <> Double.IsFinite q[state, action] then
                Check.refuse
                    $"Q({state}, {action}) is {q[state, action]}, but must be finite at allowed actions and infinite at forbidden ones."

/// The state must exist, and allow the action.
let pair (state: int) (action: int) (frame: Frame) : unit =
    if uint state >= uint frame.StateCount then
        Check.refuse $"The state must be between 0 and {frame.StateCount - 1}, but is {state}."

    if uint action >= uint frame.ActionCount || not (Frame.allows state action frame) then
        Check.refuse $"State {state} does not allow action {action}."

/// The policy must take only allowed actions.
let policy (policy: Policy) (frame: Frame) : unit =
    shape "The policy" policy.StateCount policy.ActionCount frame

    for state in 0 .. policy.StateCount - 1 do
        for action in 0 .. policy.ActionCount - 1 do
            if policy[state, action] > 0.0 then
                pair state action frame
