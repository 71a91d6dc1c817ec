import { asText, type TemplateFunction, type Value } from './functions.ts'

/**
 * Text with `{name}` placeholders and Go's `{{ … }}` actions. bozr fills the first and then parses the second.
 * Here both are parsed beforehand, so that no value can start an action or end a string.
 */
export type Template = readonly Part[]

export type Part =
  | string
  | { readonly kind: 'placeholder'; readonly name: string }
  | { readonly kind: 'string'; readonly parts: Template }
  | { readonly kind: 'call'; readonly run: TemplateFunction['run']; readonly parts: readonly Part[] }

type LookUp = (name: string) => string | undefined

export function namesIn(template: Template): string[] {
  return template.flatMap((part) =>
    typeof part === 'string' ? [] : part.kind === 'placeholder' ? part.name : namesIn(part.parts),
  )
}

export function render(template: Template, lookUp: LookUp): string {
  return template.map((part) => asText(evaluate(part, lookUp))).join('')
}

function evaluate(part: Part, lookUp: LookUp): Value {
  if (typeof part === 'string') return part
  if (part.kind === 'placeholder') return lookUp(part.name) ?? `{${part.name}}`
  if (part.kind === 'string') return render(part.parts, lookUp)
  return part.run(...part.parts.map((argument) => evaluate(argument, lookUp)))
}
