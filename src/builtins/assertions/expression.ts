import { code, joinLines, readCode, validateCode } from '../content.ts'
import { builtIn, isReference } from '../key.ts'

export const expression = builtIn<void>({
  about: 'This expression is true. Of several lines, the last is true and none is false.',
  takes: code,
  validate: validateCode,
  run: (argument, context) =>
    isReference(argument)
      ? readCode(argument, context).then(context.check)
      : context.check(joinLines(argument)),
})
