/** What people write who come from other tools. */
export const MISPLACED: [keys: RegExp, remedy: string][] = [
  [
    /^(?:status|statusCode|expect|expected|response|match)$/i,
    'Checks go in "assert", such as "assert": {"status": 200}.',
  ],
  [/^(?:url|uri|method|request)$/i, 'The method is the key and the URL its value, such as "GET": "/orders".'],
  [/^(?:json|form|data|payload)$/i, 'What is sent goes in "body".'],
]
