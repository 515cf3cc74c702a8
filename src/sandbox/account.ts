/** The ready-made account. None of these credentials means anything outside the sandbox. */
export const SANDBOX = {
  accessToken: "sandbox-access-token-0001",
  appId: "100000000000001",
  appSecret: "sandbox-app-secret-0001",
  verifyToken: "sandbox-verify-token",
  businessAccountId: "200000000000001",
  phoneNumberId: "300000000000001",
  secondPhoneNumberId: "300000000000002",
  displayPhoneNumber: "+12025550100",
  secondDisplayPhoneNumber: "+12025550149",
  catalogId: "400000000000001",
  /** A published Flow named `feedback`. */
  flowId: "500000000000001",
  /** What `verify_code` expects after `request_code`. */
  verificationCode: "123456",
  customers: {
    open: "+12025550101",
    closed: "+12025550102",
    username: "US.10000000000000000001",
    brazil: "+5531987650001",
    mexico: "+525512345678",
    argentina: "+541123456789",
    marketing: "+447700900123",
  },
} as const;
