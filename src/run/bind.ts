import { expand, expandText } from '../expression/expand.ts'
import type { Scope } from '../expression/scope.ts'
import type { Binding } from '../script/plan.ts'
import { ScriptError } from '../source/errors.ts'
import { headOf, nodeAt } from '../source/tree.ts'

export function bind(bindings: readonly Binding[], scope: Scope): void {
  for (const { name, value, isData } of bindings) {
    try {
      if (isData) scope.variables.set(name, value.value)
      else scope.variables.set(expandText(name, scope), expand(value.value, scope))
    } catch (error) {
      scope.variables.delete(name)
      if (error instanceof ScriptError) error.at ??= headOf(nodeAt(value, error.path))
      throw error
    }
  }
}
